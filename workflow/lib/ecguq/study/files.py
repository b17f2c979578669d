"""The users' files that a study names."""

from collections.abc import Iterable
from pathlib import Path

from ecguq.formats.companions import ecg_files, files_of
from ecguq.formats.text import existing

KEYS = ("mesh", "fibres", "file", "voltage", "activation", "repolarisation", "curves", "figures")


def user_files(section: object) -> list[Path]:
    """Those of a part of a study, with the files that they need beside them."""
    if not isinstance(section, dict):
        return []
    named = [(key, value) for key, value in section.items() if key in KEYS]
    for key in ("surfaces", "surround"):
        if isinstance(section.get(key), dict):
            named += [("mesh", path) for path in section[key].values()]
    files = []
    for key, path in named:
        if isinstance(path, str) and Path(path).is_absolute():  # or it names an array
            # An electrode table may be a .pts file with no mesh around it.
            files += [existing(path)] if key == "file" else files_of(path, key == "voltage")
    for key, part in section.items():
        is_ecg = key == "measured" and isinstance(part, dict) and "distribution" not in part
        files += ecg_files(part["file"]) if is_ecg and "file" in part else user_files(part)
    return files


def megabytes(paths: Iterable[str | Path]) -> float:
    return sum(path.stat().st_size for path in map(Path, paths) if path.exists()) / 1e6
