"""Verifies the request on standard input, and imports only that vendor's library. See vendors_test.go."""

import json
import sys

test_case = json.load(sys.stdin.buffer)
key: str = test_case["key"]
header: dict[str, str] = test_case["header"]


def box(body: str) -> bool:
    from box_sdk_gen import WebhooksManager

    # Box also sends these two, which never change and are not signed.
    fixed = {"box-signature-version": "1", "box-signature-algorithm": "HmacSHA256"}
    return WebhooksManager.validate_message(body, header | fixed, key)


def easypost(body: str) -> bool:
    from easypost.errors import SignatureVerificationError
    from easypost.util import validate_webhook

    try:
        validate_webhook(body.encode(), {"X-Hmac-Signature": header["x-hmac-signature"]}, key)
    except SignatureVerificationError:
        return False
    return True


def lithic(body: str) -> bool:
    from lithic import Lithic
    from standardwebhooks import WebhookVerificationError

    try:
        Lithic(api_key="unused").webhooks.verify_signature(body, header, secret=key)
    except WebhookVerificationError:
        return False
    return True


def modern_treasury(body: str) -> bool:
    from modern_treasury import ModernTreasury

    client = ModernTreasury(api_key="unused", organization_id="unused", webhook_key=key)
    return client.webhooks.validate_signature(body, header)


def pusher(body: str) -> bool:
    from pusher import Pusher

    client = Pusher(app_id="1", key="app", secret=key)
    return client.validate_webhook("app", header["x-pusher-signature"], body) is not None


LIBRARIES = {"box": box, "easypost": easypost, "lithic": lithic, "modern-treasury": modern_treasury, "pusher": pusher}

verify = LIBRARIES[test_case["scheme"]]
json.dump({"acceptsBody": verify(test_case["body"]), "acceptsChanged": verify(test_case["changed"])}, sys.stdout)
