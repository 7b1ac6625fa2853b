"""Merges each YAML snippet of docs/guides/front-ends.md into the template, as a reader would, and lints the result."""

import re
import sys
from pathlib import Path
from typing import Any

import cfnlint
from samcli.yamlhelper import yaml_dump, yaml_parse


def merge(into: dict[str, Any], addition: dict[str, Any]) -> dict[str, Any]:
    for name, value in addition.items():
        into[name] = merge(into[name], value) if isinstance(into.get(name), dict) else value
    return into


if __name__ == "__main__":
    snippets = re.findall(r"```yaml\n(.*?)```", Path("docs/guides/front-ends.md").read_text(), re.DOTALL)
    assert snippets, "the page has no snippet"
    for number, snippet in enumerate(snippets, 1):
        template = merge(yaml_parse(Path("template.yaml").read_text()), yaml_parse(snippet))
        findings = cfnlint.lint(yaml_dump(template), config={"regions": ["us-east-1"]})
        assert not findings, f"snippet {number}: {findings}"
        sys.stdout.write(f"ok: snippet {number}\n")
