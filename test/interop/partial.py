"""Verifies two requests with the library of a vendor that signs only some fields. See partial_test.go."""

import json
import sys
from typing import Any

test_case = json.load(sys.stdin.buffer)
key = test_case["key"]


def adyen(request: dict[str, Any]) -> bool:
    from Adyen.util import is_valid_hmac_notification

    return is_valid_hmac_notification(request["body"]["notificationItems"][0]["NotificationRequestItem"], key)


def mailgun(request: dict[str, Any]) -> bool:
    from mailgun.security import SecurityGuard

    return SecurityGuard.verify_webhook(key, **request["body"]["signature"])


def mercado_pago(request: dict[str, Any]) -> bool:
    from mercadopago.webhook import (
        InvalidWebhookSignatureError,
        WebhookSignatureValidator,
    )

    header = request["header"]
    try:
        WebhookSignatureValidator.validate(header["X-Signature"][0], header["X-Request-Id"][0], "Ord7", key, tolerance_seconds=300)
    except InvalidWebhookSignatureError:
        return False
    return True


verify = {"adyen-payments": adyen, "mailgun": mailgun, "mercado-pago": mercado_pago}[test_case["scheme"]]
json.dump({"acceptsBody": verify(test_case["ours"]), "acceptsChanged": verify(test_case["forged"])}, sys.stdout)
