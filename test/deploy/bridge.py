"""Helper commands for the deploy tests: workarounds for ministack, and access to its queues and logs.

Usage: bridge.py COMMAND ARGUMENT. docs/design/testing.md lists what ministack does not emulate.
"""

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import boto3
from samcli.yamlhelper import yaml_dump, yaml_parse
from samtranslator.translator.transform import transform


def client(service: str) -> Any:
    return boto3.client(service, endpoint_url=os.environ["AWS_ENDPOINT_URL"])


def resources(stack: str) -> dict[str, str]:
    """Returns the physical id of each resource, by logical id."""
    listed = client("cloudformation").list_stack_resources(StackName=stack)["StackResourceSummaries"]
    return {r["LogicalResourceId"]: r["PhysicalResourceId"] for r in listed}


def remove_math_alarms(built: str) -> str:
    """Removes the alarms with metric math from a built template, as ministack refuses them. Returns their names."""
    template = yaml_parse(Path(built).read_text())
    names = [name for name, r in template["Resources"].items() if "Metrics" in r.get("Properties", {})]
    for name in names:
        del template["Resources"][name]
    Path(built).write_text(yaml_dump(template))
    return " ".join(names)


def fix_concurrency(stack: str) -> str:
    """Converts the trigger's concurrency to a number. ministack stores the parameter as text, and then fails on it."""
    service = client("lambda")
    trigger = resources(stack)["WorkerMessages"]
    concurrency = int(service.get_event_source_mapping(UUID=trigger)["ScalingConfig"]["MaximumConcurrency"])
    service.update_event_source_mapping(UUID=trigger, ScalingConfig={"MaximumConcurrency": concurrency})
    return str(concurrency)


def create_routes(stack: str) -> str:
    """Creates the routes of the API's OpenAPI body, which ministack ignores, and returns the API's id."""
    ids, gateway = resources(stack), client("apigatewayv2")
    template = client("cloudformation").get_template(StackName=stack, TemplateStage="Original")["TemplateBody"]
    template = json.loads(json.dumps(yaml_parse(template) if isinstance(template, str) else template))
    defaults = {name: parameter["Default"] for name, parameter in template["Parameters"].items()}
    paths = transform(template, defaults, None)["Resources"]["Api"]["Properties"]["Body"]["paths"]

    existing = {route["RouteKey"] for route in gateway.get_routes(ApiId=ids["Api"])["Items"]}
    for path, methods in paths.items():
        for method, operation in methods.items():
            key = f"{'ANY' if method.startswith('x-amazon') else method.upper()} {path}"
            if key in existing:
                continue
            wanted = operation["x-amazon-apigateway-integration"]
            (function,) = re.findall(r"\$\{(\w+)\.Arn\}", wanted["uri"]["Fn::Sub"])
            integration = gateway.create_integration(
                ApiId=ids["Api"],
                IntegrationType=wanted["type"].upper(),
                PayloadFormatVersion=wanted["payloadFormatVersion"],
                IntegrationUri=client("lambda").get_function(FunctionName=ids[function])["Configuration"]["FunctionArn"],
            )
            gateway.create_route(ApiId=ids["Api"], RouteKey=key, Target="integrations/" + integration["IntegrationId"])
    return ids["Api"]


def worker_logs(stack: str) -> str:
    """Returns what the worker has logged."""
    ids, service = resources(stack), client("logs")
    groups = [g["logGroupName"] for g in service.describe_log_groups()["logGroups"]]
    ours = [name for name in groups if name in (ids["WorkerLogs"], "/aws/lambda/" + ids["Worker"])]
    return "\n".join(event["message"] for name in ours for event in service.filter_log_events(logGroupName=name)["events"])


def dead_letter(stack: str) -> str:
    """Moves the inbox's only message to the dead-letter queue, as if its last attempt had failed. Returns its body."""
    ids, service = resources(stack), client("sqs")
    (message,) = service.receive_message(QueueUrl=ids["Queue"], WaitTimeSeconds=5)["Messages"]
    service.send_message(QueueUrl=ids["DeadLetterQueue"], MessageBody=message["Body"])
    service.delete_message(QueueUrl=ids["Queue"], ReceiptHandle=message["ReceiptHandle"])
    return message["Body"]


def disable_trigger(stack: str) -> str:
    """Disables the inbox's trigger, so that events wait for as long as a test needs."""
    return client("lambda").update_event_source_mapping(UUID=resources(stack)["WorkerMessages"], Enabled=False)["State"]


def enable_trigger(stack: str) -> str:
    """Enables the inbox's trigger."""
    return client("lambda").update_event_source_mapping(UUID=resources(stack)["WorkerMessages"], Enabled=True)["State"]


def list_queues(stack: str) -> str:
    """Returns the destinations that have a queue under the stack's prefix."""
    outputs = client("cloudformation").describe_stacks(StackName=stack)["Stacks"][0]["Outputs"]
    (prefix,) = [output["OutputValue"] for output in outputs if output["OutputKey"] == "DestinationQueuePrefix"]
    urls = client("sqs").list_queues(QueueNamePrefix=prefix).get("QueueUrls", [])
    return " ".join(sorted(url.split(prefix)[1] for url in urls))


def visibility_timeout(stack: str) -> str:
    """Returns the inbox's visibility timeout."""
    attributes = client("sqs").get_queue_attributes(QueueUrl=resources(stack)["Queue"], AttributeNames=["VisibilityTimeout"])
    return attributes["Attributes"]["VisibilityTimeout"]


if __name__ == "__main__":
    commands = (
        remove_math_alarms,
        fix_concurrency,
        create_routes,
        worker_logs,
        dead_letter,
        disable_trigger,
        enable_trigger,
        list_queues,
        visibility_timeout,
    )
    by_name = {command.__name__: command for command in commands}
    sys.stdout.write(by_name[sys.argv[1]](sys.argv[2]))
