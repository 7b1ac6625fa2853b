"""Applies SAM's transform to the template, for every Delivery, with and without the optional parts."""

import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from samtranslator.translator.transform import transform
from samtranslator.yaml_helper import yaml_parse

OPTIONAL = {
    "AlarmEmail": "ops@example.com",
    "DomainName": "hooks.example.com",
    "CertificateArn": "arn:aws:acm:us-east-1:000000000000:certificate/1",
    "KeySync": "true",
    "HistoryDays": "0",
}
OPTIONAL_RESOURCES = {"AlarmSubscription", "Domain", "DomainMapping", "KeySyncer", "KeySyncerTimer", "KeySyncAlarm", "QStashTokenSecret"}


def is_true(condition: Any, values: dict[str, str]) -> bool:
    """Evaluates a template condition for the given parameter values."""
    ((function, arguments),) = condition.items()
    if function == "Fn::Not":
        return not is_true(arguments[0], values)
    assert function == "Fn::Equals", function
    return str(values[arguments[0]["Ref"]]) == arguments[1]


def references(node: Any, conditions: dict[str, bool]) -> Iterator[str]:
    """Yields the names that a part of the template uses, on the branches that are taken."""
    if isinstance(node, list):
        for item in node:
            yield from references(item, conditions)
    elif isinstance(node, dict):
        for key, value in node.items():
            if key == "Fn::If":
                yield from references(value[1 if conditions[value[0]] else 2], conditions)
            elif key in ("Ref", "Fn::GetAtt"):
                yield (value if isinstance(value, str) else value[0]).split(".")[0]
            elif key == "Fn::Sub" and isinstance(value, str):
                yield from (part.split("}")[0].split(".")[0] for part in value.split("${")[1:])
            else:
                yield from references(value, conditions)


def check(overrides: dict[str, str]) -> None:
    template = json.loads(json.dumps(yaml_parse(Path("template.yaml").read_text())))
    for resource in template["Resources"].values():
        if "CodeUri" in resource.get("Properties", {}):
            resource["Properties"]["CodeUri"] = "s3://bucket/code.zip"  # as "sam deploy" would
    values = {name: parameter["Default"] for name, parameter in template["Parameters"].items()} | overrides
    result = transform(template, values, None)

    conditions = {name: is_true(condition, values) for name, condition in result["Conditions"].items()}
    created = {
        section: {name: part for name, part in result[section].items() if conditions.get(part.get("Condition"), True)}
        for section in ("Resources", "Outputs")
    }
    resources = set(created["Resources"])
    dangling = {name for name in references(created, conditions) if not name.startswith("AWS::")} - resources - set(values)
    assert not dangling, f"{overrides}: nothing creates {dangling}"
    assert ("Worker" in resources) == ("WorkerMessages" in resources) == (values["Delivery"] != "queue"), overrides
    assert ("Bus" in resources) == (values["Delivery"] == "eventbridge"), overrides
    assert ("DestinationAlarm" in resources) == (values["Delivery"] == "http"), overrides
    assert OPTIONAL_RESOURCES & resources == (OPTIONAL_RESOURCES if "KeySync" in overrides else set()), overrides
    sys.stdout.write(f"ok: {len(resources)} resources with {sorted(overrides)}, Delivery={values['Delivery']}\n")


if __name__ == "__main__":
    for delivery, optional in itertools.product(("handler", "http", "eventbridge", "queue"), ({}, OPTIONAL)):
        check({"Delivery": delivery, **optional})
