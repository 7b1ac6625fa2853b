// Verifies the request on standard input with the library of a vendor whose public key is fetched.
// No library contacts its vendor. See fetched_test.go.
import https from "node:https";
import { Readable } from "node:stream";
import { json } from "node:stream/consumers";
import { promisify } from "node:util";

const { scheme, key, header, body, changed, url, issuer } = await json(process.stdin);

const verify = await {
  async sns() {
    https.get = (_url, callback) => {
      const response = Object.assign(Readable.from([key]), { statusCode: 200 });
      callback(response);
      return response;
    };
    const { default: Validator } = await import("sns-validator");
    const validator = new Validator(/^127\.0\.0\.1$/);
    const validate = promisify(validator.validate.bind(validator));
    return (body) => validate({ ...JSON.parse(body), SigningCertURL: "https://127.0.0.1/key.pem" });
  },
  async kinde() {
    const { decodeWebhook } = await import("@kinde/webhooks");
    return (body) => decodeWebhook(body, issuer);
  },
  // Google's token covers no body, so the changed request has another audience instead.
  async google() {
    const { OAuth2Client } = await import("google-auth-library");
    const token = header.authorization.replace("Bearer ", "");
    const certificates = { undefined: key }; // our token has no kid
    const issuers = ["https://accounts.google.com"];
    return (text) => {
      const audience = text === body ? url : url + "2";
      return new OAuth2Client().verifySignedJwtWithCertsAsync(token, certificates, audience, issuers);
    };
  },
}[scheme]();

function logRefusal(error) {
  console.error(error.message);
  return false;
}

const accepts = (text) => verify(text).then(Boolean, logRefusal);
console.log(JSON.stringify({ acceptsBody: await accepts(body), acceptsChanged: await accepts(changed) }));
