"""An app behind hookgate. docs/guides/forwarding.md says how to run it."""

import os
from http.server import BaseHTTPRequestHandler, HTTPServer

from standardwebhooks import Webhook, WebhookVerificationError

webhook = Webhook(os.environ["WEBHOOK_SECRET"])  # the whsec_ key that hookgate printed
done: set[str] = set()  # in a real app, a unique column that is written with the work


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("content-length", 0)))  # parse it only after it verifies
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
        self.send_response(204)  # anything but a 2xx or a 410 is retried
        self.end_headers()


HTTPServer(("127.0.0.1", int(os.environ.get("PORT", "3000"))), Handler).serve_forever()
