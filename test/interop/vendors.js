// Verifies the request on standard input with a vendor's library, and signs it if the library can.
// See vendors_test.go.
import { json } from "node:stream/consumers";
import { LINEAR_WEBHOOK_SIGNATURE_HEADER, LinearWebhookClient } from "@linear/sdk/webhooks";
import { signWebhookPayload, verifyWebhookSignature } from "@notionhq/client";
import { Paddle } from "@paddle/paddle-node-sdk";
import { SIGNATURE_HEADER_NAME, encodeSignatureHeader, isValidSignature } from "@sanity/webhook";
import { WorkOS } from "@workos-inc/node";
import { verifyKey } from "discord-interactions";
import { Webhook } from "svix";

const { scheme, key, header, body, changed } = await json(process.stdin);
const now = Date.now();
const workos = new WorkOS("unused").webhooks;

const svix = {
  verify: (body) => {
    new Webhook(key).verify(body, header);
    return true;
  },
  refusal: "No matching signature",
  sign: () => ({
    "svix-id": "evt_1",
    "svix-timestamp": `${Math.floor(now / 1000)}`,
    "svix-signature": new Webhook(key).sign("evt_1", new Date(now), body),
  }),
};

// A library refuses by returning false, or by throwing an error whose message contains `refusal`.
const { verify, refusal, sign } = {
  clerk: svix,
  discord: { verify: (body) => verifyKey(body, header["x-signature-ed25519"], header["x-signature-timestamp"], key) },
  linear: {
    verify: (body) => new LinearWebhookClient(key).verify(Buffer.from(body), header[LINEAR_WEBHOOK_SIGNATURE_HEADER]),
    refusal: "Invalid webhook signature",
  },
  notion: {
    verify: (body) => verifyWebhookSignature({ body, signature: header["x-notion-signature"], verificationToken: key }),
    sign: async () => ({ "X-Notion-Signature": await signWebhookPayload({ body, verificationToken: key }) }),
  },
  paddle: { verify: (body) => new Paddle("unused").webhooks.isSignatureValid(body, key, header["paddle-signature"]) },
  resend: svix,
  sanity: {
    verify: (body) => isValidSignature(body, header[SIGNATURE_HEADER_NAME], key),
    sign: async () => ({ [SIGNATURE_HEADER_NAME]: await encodeSignatureHeader(body, now, key) }),
  },
  workos: {
    verify: (payload) => workos.verifyHeader({ payload, sigHeader: header["workos-signature"], secret: key }),
    refusal: "Signature hash does not match",
    sign: async () => ({ "WorkOS-Signature": `t=${now}, v1=${await workos.computeSignature(now, body, key)}` }),
  },
}[scheme];

async function accepts(body) {
  try {
    return await verify(body);
  } catch (error) {
    if (refusal && error.message.includes(refusal)) return false;
    throw error;
  }
}

console.log(JSON.stringify({ acceptsBody: await accepts(body), acceptsChanged: await accepts(changed), header: await sign?.() }));
