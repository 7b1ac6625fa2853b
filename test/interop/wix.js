// Verifies the JWT on standard input with Wix's library. See jwts_test.go.
import { json } from "node:stream/consumers";
import { AppStrategy, createClient } from "@wix/sdk";

const { key, token } = await json(process.stdin);
const client = createClient({ auth: AppStrategy({ appId: "unused", publicKey: key }) });

let acceptsBody = false;
try {
  const event = await client.webhooks.parseJWT(token);
  acceptsBody = event.eventType === "created" && event.payload.id === "evt_1";
} catch (error) {
  if (error.code !== "ERR_JWS_SIGNATURE_VERIFICATION_FAILED") throw error;
}
console.log(JSON.stringify({ acceptsBody }));
