"""The files that make up one mesh or recording. It needs no NumPy, which is slow to load."""

from pathlib import Path
from typing import Any

from ecguq.errors import InputError
from ecguq.formats.text import existing, read_bytes

XDMF_SUFFIXES = (".xdmf", ".xmf")


def files_of(path: str | Path) -> list[Path]:
    """The existing files that a mesh or recording is read from."""
    path = Path(path)
    if stem := opencarp_stem(path):
        points, cells, fibres = (Path(f"{stem}.{end}") for end in ("pts", "elem", "lon"))
        for part in (points, cells):
            if not part.is_file():
                raise InputError(
                    f"{part}: there is no such file. An openCARP mesh needs {points.name} and "
                    f"{cells.name} in one folder; check the path."
                )
        return [points, cells, fibres] if fibres.is_file() else [points, cells]
    if path.suffix.lower() in XDMF_SUFFIXES:
        named = (heavy_data(path, item) for item in read_xml(path).iter("DataItem"))
        return [path, *map(existing, dict.fromkeys(place[0] for place in named if place))]
    return [existing(path)]


def opencarp_stem(path: Path) -> Path | None:
    """The path without its suffix, if it names an openCARP mesh. A stem may hold dots."""
    if path.suffix in (".pts", ".elem"):
        return path.with_suffix("")
    try:
        beside = any(Path(f"{path}.{end}").is_file() for end in ("pts", "elem"))
        return path if beside and not path.is_file() else None
    except OSError:
        return None


def read_xml(path: Path) -> Any:
    """Its root. XDMF needs the whole of XPath, which the standard library lacks."""
    from lxml import etree

    data = read_bytes(path)
    parser = etree.XMLParser(resolve_entities=False, huge_tree=True, remove_comments=True)
    try:
        return etree.fromstring(data, parser)
    except (etree.XMLSyntaxError, LookupError, ValueError) as error:
        raise InputError(
            f"{path}: its XML is damaged or cut short ({error}). Copy or export it again."
        ) from None


def heavy_data(path: Path, item: Any) -> tuple[Path, str] | None:
    """The file that an XDMF data item points to, and its dataset if that is an HDF5 file."""
    text, kind = (item.text or "").strip(), item.get("Format", "XML")
    if not text or "Reference" in item.attrib:
        return None
    if kind == "HDF":
        name, _, dataset = text.rpartition(":")
        return path.parent / name, dataset
    return (path.parent / text, "") if kind == "Binary" else None
