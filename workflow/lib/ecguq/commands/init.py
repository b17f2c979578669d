"""`ecguq init`: a study file to start from."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path

import jinja2
import numpy as np

from ecguq.anatomy.fibres import fibre_candidates
from ecguq.anatomy.from_file import tag_candidates, to_mesh
from ecguq.errors import InputError
from ecguq.formats.atomic import write_text
from ecguq.formats.companions import opencarp_stem
from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.meshes.simplices import MeshFile
from ecguq.geometry.mesh import Mesh, sizes
from ecguq.paths import WORKFLOW
from ecguq.types import Values
from ecguq.units import CM_PER

TORSO = 50  # cm; the unit is guessed so that the mesh is about this large
TYPICAL = {"lung": 0.4, "blood": 6, "cav": 6}  # mS/cm, by a part of the region's name


def write_starter(mesh_path: Path, output: Path | None) -> Path:
    file = read_mesh_file(mesh_path)
    output = output or Path(f"{file.path.stem}.yaml")
    if not output.parent.is_dir():
        raise InputError(f"{output.parent}: there is no such folder. Make it, or name another.")
    if output.exists():
        raise InputError(f"{output}: exists already. Name another file with --output.")
    extent = np.ptp(file.points, axis=0)
    unit = min(CM_PER, key=lambda unit: abs(np.log(extent.max() * CM_PER[unit] / TORSO)))
    unit = "um" if opencarp_stem(mesh_path) else unit
    tags, fibres = tag_candidates(file), fibre_candidates(file)
    mesh = _with_fibres(file, unit, tags[0] if tags else None, fibres[0] if fibres else None)

    volumes, names = sizes(mesh.points, mesh.cells), {n: name for name, n in mesh.tag_names.items()}
    regions: list[Values] = [
        {
            "tag": int(tag),
            "name": names.get(tag, f"region {tag}"),
            "cells": int(np.sum(mesh.tags == tag)),
            "share": volumes[mesh.tags == tag].sum() / volumes.sum(),
            "fibres": mesh.fibres is not None
            and bool(mesh.fibres[mesh.tags == tag].any(axis=1).all()),
        }
        for tag in np.unique(mesh.tags)
    ]
    named = [r for r in regions if any(w in r["name"].lower() for w in ("heart", "myo", "vent"))]
    fibrous = [r for r in regions if r["fibres"]]
    hearts = named or (
        fibrous if 0 < len(fibrous) < len(regions) else [min(regions, key=lambda r: r["share"])]
    )

    for region in regions:
        known = (value for word, value in TYPICAL.items() if word in region["name"].lower())
        region["conductivity"] = next(known, 2)
    maps = [name for name in mesh.node_values if re.match("lats?$|act", name, re.I)]
    # Electrodes on a slab of tissue cannot stray as far as on a chest.
    scale = min(1, 10 ** np.round(np.log10(extent.max() * CM_PER[unit] / TORSO)))
    near = os.path.relpath(mesh_path, output.parent)

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["text"] = lambda value: json.dumps(value, ensure_ascii=False)
    template = environment.from_string(
        (WORKFLOW / "schemas" / "starter.yaml.j2").read_text("utf-8")
    )
    text = template.render(
        path=min(near, str(mesh_path.absolute()), key=len),
        unit=unit,
        extent=" × ".join(f"{size:.3g}" for size in extent * CM_PER[unit]),
        dimension=mesh.dimension,
        tags=tags,
        fibres=fibres,
        own_fibres=mesh.fibres is not None,
        maps=maps,
        scale=scale,
        regions=regions,
        hearts=hearts,
        arrays=list(mesh.node_values),
    )
    write_text(output, text)
    return output


def _with_fibres(file: MeshFile, unit: str, tags: str | None, fibres: str | None) -> Mesh:
    """A file of fibres may be for the heart alone, and which tag that has is not yet known."""
    try:
        return to_mesh(file, unit, tags, fibres)
    except InputError:
        for heart in np.unique(file.cell_arrays[tags])[:16].tolist() if tags else []:
            with suppress(InputError):
                return to_mesh(file, unit, tags, fibres, heart_tags=[heart])
        raise
