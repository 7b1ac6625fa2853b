// Verifies the request on standard input, and imports only that vendor's library. See vendors_test.go.
import { json } from "node:stream/consumers";

const { scheme, key, header, body, changed } = await json(process.stdin);

// A library refuses by returning false, or by throwing an error whose message contains `refusal`.
const { verify, refusal } = await {
  async elevenlabs() {
    const { ElevenLabsClient } = await import("@elevenlabs/elevenlabs-js");
    const { webhooks } = new ElevenLabsClient({ apiKey: "unused" });
    return { verify: (body) => webhooks.constructEvent(body, header["elevenlabs-signature"], key), refusal: "does not match" };
  },
  async "incident-io"() {
    const { Webhook } = await import("svix");
    return { verify: (body) => new Webhook(key).verify(body, header), refusal: "No matching signature" };
  },
  async mailersend() {
    const { MailerSendUtils } = await import("mailersend/lib/services/mailersend.utils.js");
    return { verify: (body) => MailerSendUtils.verifyWebHook(Buffer.from(body), header.signature, key) };
  },
  async onfido() {
    const { WebhookEventVerifier } = await import("@onfido/api");
    return {
      verify: (body) => new WebhookEventVerifier(key).readPayload(body, header["x-sha2-signature"]),
      refusal: "Invalid signature",
    };
  },
  async telnyx() {
    const { Telnyx } = await import("telnyx");
    const { webhooks } = new Telnyx({ apiKey: "unused", publicKey: key });
    return { verify: (body) => webhooks.unwrap(body, { headers: header }), refusal: "does not match payload" };
  },
  async webflow() {
    const { WebflowClient } = await import("webflow-api");
    const { webhooks } = new WebflowClient({ accessToken: "unused" });
    return { verify: (body) => webhooks.verifySignature({ headers: header, body, secret: key }) };
  },
}[scheme]();

async function accepts(body) {
  try {
    return (await verify(body)) !== false;
  } catch (error) {
    if (refusal && error.message.includes(refusal)) return false;
    throw error;
  }
}

console.log(JSON.stringify({ acceptsBody: await accepts(body), acceptsChanged: await accepts(changed) }));
