// An example app that receives events from hookgate. See docs/guides/forwarding.md to run it.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";

if (!process.env.WEBHOOK_SECRET) throw new Error("set WEBHOOK_SECRET to the whsec_ key that hookgate printed");
const webhook = new Webhook(process.env.WEBHOOK_SECRET);
// An event can arrive twice. A real app stores each id in a unique column, in the same
// transaction as the work.
const done = new Set();

const server = createServer(async (request, response) => {
  let body;
  try {
    body = await buffer(request); // the raw bytes: parse them only after verification
    webhook.verify(body, request.headers, { jsonParse: false });
  } catch (error) {
    return response.writeHead(401).end(error.message);
  }

  const id = request.headers["webhook-id"];
  if (done.has(id)) {
    console.log(`skipped ${id}`);
  } else {
    console.log(`handled ${id}: ${body.length} bytes`); // your work goes here
    done.add(id);
  }
  response.writeHead(204).end(); // hookgate retries any status except 2xx and 410
});

server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
