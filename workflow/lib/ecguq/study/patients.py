"""A cohort's table: a row for each patient, and a column for each key of the study that differs."""

import re
from collections import Counter
from difflib import get_close_matches
from os.path import expanduser, isfile
from pathlib import Path
from typing import Any

from ecguq.errors import InputError
from ecguq.formats.tables.rows import Row, as_number
from ecguq.study.consistency import ANATOMIES, ELECTRODES, SOURCES
from ecguq.study.document import read_value
from ecguq.study.schema import schema
from ecguq.types import Values

MOST_PATIENTS = 10_000
# A cell that chooses one kind of a section takes the place of the study's own kind.
KINDS = {
    "anatomy": ANATOMIES,
    "electrodes": ELECTRODES,
    "source": SOURCES
    | {"beat": SOURCES["sites"], "ensemble": ([], ["scale", "sites", *SOURCES["sites"][1]])},
}


def read_patients(path: Path) -> dict[str, Values | InputError]:
    """Return each patient's dotted keys and their values, or what is wrong with that row alone."""
    from ecguq.formats.tables.files import read_rows  # it loads numba, and every run loads this

    rows = read_rows(path, "name")
    start = next((k for k, row in enumerate(rows) if "name" in map(str.lower, row.cells)), None)
    if start is None:
        raise InputError(f"{path}: has no column 'name'. Head the table with name, and the keys.")
    keys = ["name" if cell.lower() == "name" else cell for cell in rows[start].cells]
    found = {key: _key(key, path) for key in keys if key not in ("", "name") and key[0] != "#"}
    keys, rules = [found[key][0] if key in found else key for key in keys], dict(found.values())
    data = [row for row in rows[start + 1 :] if not row.comment and row.cells != rows[start].cells]
    if not 0 < len(data) <= MOST_PATIENTS:
        raise InputError(f"{path}: has {len(data):,} patients. Give 1 to {MOST_PATIENTS:,} rows.")
    names = [dict(zip(keys, row.cells)).get("name") or f"line {row.line}" for row in data]
    for kind, listed in ("column", list(filter(None, keys))), ("name", names):
        counts = Counter(text.casefold() for text in listed)  # some disks ignore the case
        if twice := [text for text in listed if counts[text.casefold()] > 1]:
            raise InputError(f"{path}: has the {kind} '{twice[0]}' twice. Rename or remove one.")
    patients: dict[str, Values | InputError] = {}
    for name, row in zip(names, data):
        try:
            patients[name] = _changes(row, keys, rules, path.parent)
        except InputError as error:
            patients[name] = InputError(f"{path.name}, line {row.line}: {error}")
    return patients


def without_rivals(document: Values, changes: Values) -> Values:
    """Return the study without the keys of the kinds that a patient's row replaces."""
    document = dict(document)
    for name, kinds in KINDS.items():
        own = {key.split(".")[1] for key in changes if key.startswith(f"{name}.")}
        if (chosen := own & kinds.keys()) and isinstance(document.get(name), dict):
            every, kept = (
                {k for kind in among for k in (kind, *kinds[kind][1])} for among in (kinds, chosen)
            )
            if chosen == {"sites"}:  # they override a part of a beat or an ensemble
                kept |= {"beat", "ensemble", "scale"}
            document[name] = {k: v for k, v in document[name].items() if k not in every - kept}
    return document


def _key(heading: str, path: Path) -> tuple[str, Values]:
    """Return a column's key and its schema, or refuse the whole table for one that is unknown."""
    rule, parts = schema(), heading.split(".")
    for k, part in enumerate(parts):
        known = rule.get("properties", {})
        parts[k] = part = part.lower() if part.lower() in known else part
        rule = known.get(part) or rule.get("additionalProperties") or {}
        if not rule or part == "sweep":
            close = get_close_matches(part.lower(), known.keys() - {"sweep"}, 1)
            meant = ".".join([*parts[:k], *close, *parts[k + 1 :]])
            hint = f"Did you mean '{meant}'? " if close else ""
            raise InputError(
                f"{path}: the column '{heading}' is no key of a patient's study. {hint}Start the "
                "heading of a column of notes with #."
            )
    return ".".join(parts), rule


def _changes(row: Row, keys: list[str], rules: dict[str, Values], folder: Path) -> Values:
    if any(cell for key, cell in zip([*keys, *[""] * len(row.cells)], row.cells) if not key):
        raise InputError("it has a cell under no heading. Put quotes around a cell with a comma.")
    cells = dict(zip(keys, row.cells))
    if not cells.get("name"):
        raise InputError("it has no name. Give it one.")
    return {key: _value(cells[key], rules[key], key, folder) for key in rules if cells.get(key)}


def _value(cell: str, rule: Values, key: str, folder: Path) -> Any:
    """Read a cell as the type of its key. A path is relative to the table."""
    kind, file = rule.get("format", ""), folder / expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    if cell == "null":
        return None
    if kind.startswith("path") and not cell.startswith("{"):
        return str(file) if kind == "path" or isfile(file) else cell  # noqa: PTH113
    if "enum" in rule:  # spreadsheets capitalise words
        return next((own for own in rule["enum"] if str(own) == cell.lower()), cell)
    if rule.get("type") == "string" or kind == "name":
        return cell
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"{key}: {cell} may have a thousands' mark. Write it with no comma.")
    number = as_number(cell)
    return (
        read_value(cell, key) if number is None else int(number) if number.is_integer() else number
    )
