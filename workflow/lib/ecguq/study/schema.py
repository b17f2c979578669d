"""Checking a study against its schema, and completing it from there."""

import json
import re
from collections.abc import Iterable
from copy import deepcopy
from difflib import get_close_matches
from functools import cache
from math import isfinite
from os.path import expanduser, isfile
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, FormatChecker, ValidationError

from ecguq.errors import InputError
from ecguq.formats.unit_names import known_unit
from ecguq.paths import WORKFLOW
from ecguq.study.document import BACKSLASH
from ecguq.types import Values
from ecguq.units import CM_PER, MV_PER

_UNITS = {"unit": CM_PER, "voltage-unit": MV_PER}  # by the schema's formats


@cache
def schema() -> Values:
    text = (WORKFLOW / "schemas" / "study.schema.yaml").read_bytes()
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def validate(study: Any, rules: Values | None = None) -> None:
    """Refuse a study that breaks the schema, with one message that names the key."""
    formats = FormatChecker([])
    for kind, sizes in _UNITS.items():
        formats.checks(kind)(lambda unit, sizes=sizes: bool(known_unit(str(unit), sizes)))
    errors = Draft202012Validator(rules or schema(), format_checker=formats).iter_errors(study)
    # A misspelt key also leaves a required one missing; the misspelling is the one to report.
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        raise InputError(_sentence(error))


def as_plain(section: Values) -> Values:
    """Return a caller's section with lists in place of its arrays and tuples."""

    def listed(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise InputError(
                f"A setting is of the type {type(value).__name__}. Give a number, a text, a list, "
                "a dict or a NumPy array."
            )
        return value.tolist()

    return json.loads(json.dumps(section, default=listed))


def checked_section(name: str, section: Values) -> Any:
    """Validate and complete one section that a caller of the library gives, as in a study."""
    plain = as_plain(section)
    validate({name: plain}, schema() | {"required": []})
    return complete(plain, Path.cwd(), schema()["properties"][name])


def complete(value: Any, folder: Path, rules: Values | None = None) -> Any:
    """Return the value with defaults filled in, names as text, and paths made absolute."""
    rules = schema() if rules is None else rules
    if isinstance(value, dict):
        known = rules.get("properties", {})
        defaults = {
            key: deepcopy(rule["default"]) for key, rule in known.items() if "default" in rule
        }
        return {
            key: complete(item, folder, known.get(key) or rules.get("additionalProperties") or {})
            for key, item in (value | {k: v for k, v in defaults.items() if k not in value}).items()
        }
    if isinstance(value, list):
        return [complete(item, folder, rules.get("items", {})) for item in value]
    if isinstance(value, float) and not isfinite(value):
        raise InputError(f"a number is {value}. Give finite numbers.")
    kind = rules.get("format", "")
    if kind in _UNITS:
        return known_unit(value, _UNITS[kind])
    if kind.startswith("path"):
        if re.search(r"[\x00-\x1f\x85\u2028\u2029]", value):
            raise InputError(
                f"the path {json.dumps(value[:200])} has a control character. {BACKSLASH}"
            )
        # These two of os.path never raise, as pathlib's do for a name that no file could have.
        path = (folder / expanduser(value.replace("\\", "/"))).absolute()  # noqa: PTH111
        return str(path) if kind == "path" or isfile(path) else value  # noqa: PTH113
    return str(value) if kind == "name" else int(value) if rules.get("type") == "integer" else value


def _sentence(error: ValidationError) -> str:
    path, rules, given = list(error.absolute_path), _rules(error.absolute_path), error.instance
    if error.validator == "additionalProperties":
        known = rules[-1]["properties"]
        key = next(key for key in given if key not in known)
        close = get_close_matches(key.lower(), known, 1)
        remedy = f"Did you mean '{close[0]}'?" if close else f"Use only {', '.join(known)}."
        return f"{_dotted([*path, key])}: is not a known key. {remedy}"
    if error.validator == "required":
        path.append(next(key for key in rules[-1]["required"] if key not in given))
        rules, cause = _rules(path), "is missing"
    else:
        shown = json.dumps(given, default=str, ensure_ascii=False)
        cause = "is empty" if given is None else f"cannot be {shown[:60]}"
        if isinstance(given, str) and error.validator == "type" and re.match(r"[-+]?\d", given):
            cause += " (write a number with a decimal point, and with no unit or quotes)"
        elif error.validator == "type" and rules[-1].get("type") == "string" and given is not None:
            cause += " (put text in quotes if it looks like a number or a list)"
        elif error.validator == "enum" and path[:1] == ["accept"]:
            cause += f" (the names are {', '.join(rules[-1]['enum'])})"
    remedy = next(rule["description"] for rule in reversed(rules) if "description" in rule)
    return f"{_dotted(path)}: {cause}. Expected: {remedy}"


def _rules(path: Iterable[str | int]) -> list[Values]:
    """The parts of the schema on the way to a key."""
    rules = [schema()]
    for key in path:
        last = rules[-1]
        other = last.get("items" if isinstance(key, int) else "additionalProperties")
        rules.append(last.get("properties", {}).get(key, other))
    return rules


def _dotted(path: list[str | int]) -> str:
    parts = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)
    return "".join(parts).lstrip(".") or "the study"
