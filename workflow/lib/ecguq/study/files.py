"""The users' files that a study names."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ecguq.formats.companions import ecg_files, files_of
from ecguq.formats.text import existing

OF_SOURCE = "ensemble", "voltage", "activation", "repolarisation"
KEYS = ("mesh", "fibres", "file", *OF_SOURCE, "curves", "figures")


def user_files(part: Mapping[str, Any]) -> list[Path]:
    """Return the files that a study or a part of it names, with the files that those need."""
    return [file for files in files_by_key(part).values() for file in files]


def files_by_key(part: Mapping[str, Any], within: str = "") -> dict[str, list[Path]]:
    """Return those files under the dotted key that names them."""
    found: dict[str, list[Path]] = {}
    for key, value in part.items():
        name = f"{within}.{key}" if within else key
        if isinstance(value, dict):
            found |= files_by_key(value, name)
        elif name == "measured.file":
            found[name] = ecg_files(value)
        elif not (isinstance(value, str) and Path(value).is_absolute()):
            continue  # it may name an array
        elif within.rpartition(".")[2] in ("surfaces", "surround"):
            found[name] = files_of(value)
        elif key in KEYS:  # an electrode table may be a .pts file with no mesh around it
            found[name] = [existing(value)] if key == "file" else files_of(value, key == "voltage")
    return found


def megabytes(paths: Iterable[str | Path]) -> float:
    return sum(path.stat().st_size for path in map(Path, paths) if path.exists()) / 1e6
