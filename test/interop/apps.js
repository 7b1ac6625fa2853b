// Small apps that verify a webhook with only the sender's own library. Each app has its own path,
// and the keys come from standard input. The server prints its port. See apps_test.go.
import { createServer } from "node:http";
import { json, text } from "node:stream/consumers";
import { Webhooks } from "@octokit/webhooks";
import bolt from "@slack/bolt";
import { Receiver } from "@upstash/qstash";
import Stripe from "stripe";
import { Webhook } from "svix";
import twilio from "twilio";

const keys = await json(process.stdin);

// A library refuses by returning false, or by throwing.
const apps = {
  stripe: ({ key, body, headers }) => Stripe.webhooks.constructEvent(body, headers["stripe-signature"], key),
  qstash: ({ key, body, headers, url }) =>
    new Receiver({ currentSigningKey: key, nextSigningKey: key }).verify({ signature: headers["upstash-signature"], body, url }),
  github: ({ key, body, headers }) => new Webhooks({ secret: key }).verify(body, headers["x-hub-signature-256"]),
  slack: ({ key, body, headers }) => bolt.verifySlackRequest({ signingSecret: key, body, headers }),
  standard: ({ key, body, headers }) =>
    new Webhook(key).verify(body, {
      "svix-id": headers["svix-id"],
      "svix-timestamp": headers["svix-timestamp"],
      "svix-signature": headers["svix-signature"],
    }),
  clerk: ({ key, body, headers }) => new Webhook(key).verify(body, headers),
  twilio: ({ key, body, headers, url }) =>
    url.includes("bodySHA256=")
      ? twilio.validateRequestWithBody(key, headers["x-twilio-signature"], url, body)
      : twilio.validateRequest(key, headers["x-twilio-signature"], url, Object.fromEntries(new URLSearchParams(body))),
};

const server = createServer(async (request, response) => {
  const { headers } = request;
  const scheme = request.url.split(/[/?]/)[1];
  const body = await text(request);
  try {
    const verdict = await apps[scheme]({ key: keys[scheme], body, headers, url: `http://${headers.host}${request.url}` });
    response.writeHead(verdict === false ? 401 : 200).end(verdict === false ? "the library returned false" : "");
  } catch (error) {
    response.writeHead(401).end(error.message);
  }
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
