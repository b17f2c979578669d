"""The body that a study's `anatomy` describes."""

from pathlib import Path

from ecguq.anatomy.body import Body
from ecguq.geometry.mesh import Mesh
from ecguq.types import Settings


def build_body(anatomy: Settings) -> Body:
    return Body.of(_mesh(anatomy), anatomy["unit"])


def _mesh(anatomy: Settings) -> Mesh:
    # Imported on demand: Gmsh and meshio are slow to load, and a study needs just one of them.
    if "ring" in anatomy:
        from ecguq.anatomy.ring import ring

        return ring(anatomy["ring"])
    if "torso" in anatomy:
        from ecguq.anatomy.torso import torso

        return torso(anatomy["torso"])
    if "surfaces" in anatomy:
        from ecguq.anatomy.fill import fill

        surfaces = {name: Path(path) for name, path in anatomy["surfaces"].items()}
        return fill(surfaces, anatomy["unit"], anatomy["size"], anatomy.get("sizes"))
    from ecguq.formats.meshes import read_mesh_file, to_mesh

    file = read_mesh_file(Path(anatomy["mesh"]))
    return to_mesh(file, anatomy["unit"], anatomy.get("tags"), anatomy.get("fibres"))
