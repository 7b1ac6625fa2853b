"""An example app that receives events from hookgate. See docs/guides/forwarding.md to run it."""

import os
from http.server import BaseHTTPRequestHandler, HTTPServer

from standardwebhooks import Webhook, WebhookVerificationError

webhook = Webhook(os.environ["WEBHOOK_SECRET"])  # the whsec_ key that hookgate printed
# An event can arrive twice. A real app stores each id in a unique column, in the same
# transaction as the work.
done: set[str] = set()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("content-length", 0)))  # parse it only after verification
        try:
            webhook.verify(body, dict(self.headers), json_parse=False)
        except WebhookVerificationError as error:
            self.send_error(401, str(error))
            return

        webhook_id = self.headers["webhook-id"]
        if webhook_id in done:
            print(f"skipped {webhook_id}", flush=True)
        else:
            print(f"handled {webhook_id}: {len(body)} bytes", flush=True)  # your work goes here
            done.add(webhook_id)
        self.send_response(204)  # hookgate retries any status except 2xx and 410
        self.end_headers()


HTTPServer(("127.0.0.1", int(os.environ.get("PORT", "3000"))), Handler).serve_forever()
