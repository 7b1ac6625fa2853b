"""Verifies the JWT on standard input with a vendor's library. See jwts_test.go."""

import json
import ssl
import sys

test_case: dict[str, str] = json.load(sys.stdin.buffer)
key, token = test_case["key"], test_case["token"]


def app_store() -> bool:
    from appstoreserverlibrary.models.Environment import Environment
    from appstoreserverlibrary.signed_data_verifier import (
        SignedDataVerifier,
        VerificationException,
    )

    verifier = SignedDataVerifier(
        [ssl.PEM_cert_to_DER_cert(key)], enable_online_checks=False, environment=Environment.SANDBOX, bundle_id="com.example"
    )
    try:
        verifier.verify_and_decode_notification(token)
    except VerificationException:
        return False
    return True


def messagebird() -> bool:
    from messagebird import RequestValidator
    from messagebird.error import ValidationError

    try:
        RequestValidator(key).validate_signature(token, test_case["url"], test_case["body"].encode())
    except ValidationError:
        return False
    return True


def vonage() -> bool:
    from vonage_jwt import verify_signature

    return verify_signature(token, key)


accepts = {"app-store": app_store, "messagebird": messagebird, "vonage": vonage}[test_case["scheme"]]
json.dump({"acceptsBody": accepts()}, sys.stdout)
