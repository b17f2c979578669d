"""What the first bytes of an HDF5 file, and so of a NetCDF-4 file, say of its length."""

from pathlib import Path


def stated_length(path: Path) -> int | None:
    """In bytes; None if it does not start as HDF5 does."""
    with path.open("rb") as file:
        start = file.read(64)
    if not start.startswith(b"\x89HDF") or len(start) < 64:
        return None
    at = 28 if start[8] > 1 else 40 + 4 * start[8]  # by the version of the superblock
    return int.from_bytes(start[at : at + 8], "little")
