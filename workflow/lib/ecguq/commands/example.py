"""`ecguq example`: the built-in ventricles as a bare mesh, for those who have no file at hand."""

from pathlib import Path

import numpy as np

from ecguq.anatomy.torso import TAGS, Pose, ventricles
from ecguq.errors import InputError
from ecguq.geometry.mesh import submesh
from ecguq.storage.vtu import write_vtu
from ecguq.study.schema import checked_section
from ecguq.units import CM_PER

EDGE = 0.3  # cm


def write_example(path: Path) -> None:
    """Write the muscle alone, in mm, with no tags, fibres or labels."""
    if path.suffix.lower() != ".vtu":
        raise InputError(f"{path}: the example is a VTU file. End its name in .vtu.")
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: there is no such folder. Make it, or name another.")
    if path.exists():
        raise InputError(f"{path}: exists already. Name another file.")
    sizes = checked_section("anatomy", {"torso": {"heart_size": EDGE}})["torso"]
    mesh = ventricles(sizes, Pose.of(sizes, np.zeros(3)), {})
    nodes, cells = submesh(mesh.cells[mesh.tags == TAGS["heart"]])
    write_vtu(path, mesh.points[nodes] / CM_PER["mm"], cells, {})
