"""Write what follows from study.schema.yaml: the sections' types, and the manual's tables of keys.

Run `envs/run python workflow/schemas/generate.py` after a change to the schema.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

Rules = dict[str, Any]
ROOT = Path(__file__).parents[2]
TYPES, MANUAL = ROOT / "workflow/lib/ecguq/study/sections.py", ROOT / "docs/study-file.md"
PLAIN = {"string": "str", "number": "float", "integer": "int", "boolean": "bool"}
HEAD = '''"""The types of a checked study. workflow/schemas/generate.py writes this file."""

from typing import Any, Literal, NotRequired, TypedDict
'''
# A table follows a comment with the prefixes of its keys. A key goes to the longest that it has.
TABLE = re.compile(r"^<!-- keys:(.*)-->\n(?:\|.*\n)*", re.M)


def generate() -> dict[Path, str]:
    schema = yaml.safe_load(Path(__file__).with_name("study.schema.yaml").read_bytes())
    classes: list[str] = []
    annotation("study", schema, classes)
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TYPES)]
    types = subprocess.check_output(ruff, input="\n".join([HEAD, *classes]), encoding="utf-8")
    return {TYPES: types, MANUAL: with_tables(MANUAL.read_text(encoding="utf-8"), schema)}


def annotation(name: str, rules: Rules, classes: list[str]) -> str:
    """The type of a value. Each section on the way adds its class to `classes`."""
    if "enum" in rules:
        return f"Literal{rules['enum']}"
    if "properties" in rules:
        title = name.title().replace("_", "")
        lines = [f"class {title}Settings(TypedDict):"]
        for key, rule in rules["properties"].items():
            kind, there = annotation(key, rule, classes), key in rules.get("required", [])
            lines += [
                f"    {key}: {kind if there or 'default' in rule else f'NotRequired[{kind}]'}"
            ]
        classes.append("\n".join(lines))
        return f"{title}Settings"
    one = re.sub("i$", "us", name.removesuffix("s"))
    names = dict(PLAIN)
    if "items" in rules:
        names["array"] = f"list[{annotation(one, rules['items'], classes)}]"
    inner = rules.get("additionalProperties")
    names["object"] = f"dict[str, {annotation(one, inner, classes) if inner else 'Any'}]"
    kinds = rules["type"] if isinstance(rules["type"], list) else [rules["type"]]
    return "str" if rules.get("format") == "name" else " | ".join(names[kind] for kind in kinds)


def with_tables(page: str, schema: Rules) -> str:
    claimed = ["", *" ".join(TABLE.findall(page)).split()]

    def table(marker: re.Match[str]) -> str:
        own = marker[1].split() or [""]
        parents = {prefix.rpartition(".")[0] for prefix in own}
        under = parents.pop() if len(parents) == 1 else ""
        lines = [f"| Key {f'under `{under}` ' * bool(under)}| Default | Meaning |", "|---|---|---|"]
        for key, default, meaning in rows(schema):
            if max((prefix for prefix in claimed if key.startswith(prefix)), key=len) in own:
                lines += [f"| `{key.removeprefix(f'{under}.')}` | {default} | {meaning} |"]
        return "\n".join([f"<!-- keys:{marker[1]}-->", *lines, ""])

    return TABLE.sub(table, page)


def rows(rules: Rules, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Each key, with its default and its meaning."""
    for key, rule in rules.get("properties", {}).items():
        default = "required" * (key in rules.get("required", []))
        if rule.get("default", {}) != {}:
            text = yaml.dump([rule["default"]], default_flow_style=True, sort_keys=False)
            default = f"`{text.strip()[1:-1]}`"
        yield prefix + key, default, re.sub(r"\{.*\}", r"`\g<0>`", rule["description"])
        yield from rows(rule, f"{prefix}{key}.")
        yield from rows(rule.get("additionalProperties") or {}, f"{prefix}{key}.NAME.")
        yield from rows(rule.get("items", {}), f"{prefix}{key}[].")


if __name__ == "__main__":
    for path, text in generate().items():
        path.write_text(text, encoding="utf-8")
