"""Verifies the request on standard input with a vendor's library, and signs it if possible. See vendors_test.go."""

import json
import sys
import time
from collections.abc import Callable
from urllib.parse import parse_qsl

from Adyen.util import generate_payload_sig, is_valid_hmac_payload
from hubspot.utils.signature import Signature
from sendgrid.helpers.eventwebhook import EventWebhook, EventWebhookHeader
from square.utils.webhooks_helper import verify_signature
from twilio.request_validator import RequestValidator

test_case = json.load(sys.stdin.buffer)
key, url, ours = test_case["key"], test_case["url"], test_case["header"]
now = str(int(time.time() * 1000))


def header(name: str) -> str:
    return ours[name.lower()]


def fields(body: str) -> dict[str, str]:
    """Twilio signs a form's fields, and none of a body whose hash is in the URL."""
    return {} if "bodySHA256" in url else dict(parse_qsl(body, keep_blank_values=True))


VERIFY: dict[str, Callable[[str], bool]] = {
    "adyen-platform": lambda body: is_valid_hmac_payload(header("HmacSignature"), key, body.encode()),
    "hubspot": lambda body: Signature.is_valid(
        header("X-HubSpot-Signature-v3"), key, body, url, "POST", "v3", header("X-HubSpot-Request-Timestamp")
    ),
    "sendgrid": lambda body: EventWebhook(key).verify_signature(
        body, header(EventWebhookHeader.SIGNATURE), header(EventWebhookHeader.TIMESTAMP)
    ),
    "square": lambda body: verify_signature(
        request_body=body, signature_header=header("X-Square-HmacSha256-Signature"), signature_key=key, notification_url=url
    ),
    "twilio": lambda body: RequestValidator(key).validate(url, fields(body) or body, header("X-Twilio-Signature")),
}

SIGN: dict[str, Callable[[str], dict[str, str]]] = {
    "adyen-platform": lambda body: {"HmacSignature": generate_payload_sig(body.encode(), key).decode()},
    "hubspot": lambda body: {
        "X-HubSpot-Signature-v3": Signature.get_signature(key, body, "v3", url, "POST", now),
        "X-HubSpot-Request-Timestamp": now,
    },
    "twilio": lambda body: {"X-Twilio-Signature": RequestValidator(key).compute_signature(url, fields(body))},
}

verify, sign = VERIFY[test_case["scheme"]], SIGN.get(test_case["scheme"])
result = {
    "acceptsBody": verify(test_case["body"]),
    "acceptsChanged": verify(test_case["changed"]),
    "header": sign(test_case["body"]) if sign else None,
}
json.dump(result, sys.stdout)
