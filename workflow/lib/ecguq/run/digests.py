"""The content of users' files in a few letters, so that a file's date need not tell of a change."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from ecguq.formats.atomic import write_text
from ecguq.formats.text import opened

KNOWN = Path(".snakemake/ecguq-digests.json")


def digest(path: str) -> str:
    """A file is read again only if its status has changed. No copy can set the time of that."""
    status, known = Path(path).stat(), {}
    state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
    with suppress(OSError, ValueError):
        known = json.loads(KNOWN.read_text(encoding="utf-8"))
    if known.get(path, {}).get("state") != state:
        with opened(path) as file:
            known[path] = {
                "state": state,
                "digest": hashlib.file_digest(file, "sha256").hexdigest(),
            }
        with suppress(OSError):
            write_text(KNOWN, json.dumps(known))
    return known[path]["digest"][:16]
