"""The body that a study's `anatomy` describes."""

from dataclasses import replace
from pathlib import Path

from ecguq.anatomy.body import Body
from ecguq.anatomy.continuity import check_continuous
from ecguq.anatomy.tissues import require_tags
from ecguq.errors import InputError
from ecguq.geometry.boundary import owned_boundary
from ecguq.geometry.mesh import Mesh
from ecguq.study.sections import AnatomySettings, StudySettings
from ecguq.study.stages import seen_by


def build_body(study: StudySettings) -> Body:
    seen = seen_by("anatomy", study)
    anatomy = seen["anatomy"]
    mesh = _without(_mesh(anatomy, seen.get("heart_tags", [])), seen.get("left_out", []))
    facets, owners = owned_boundary(mesh.points, mesh.cells)
    if "mesh" in anatomy or "left_out" in seen:  # what is meshed here hangs together
        check_continuous(mesh, facets, owners, anatomy.get("mesh", "anatomy"))
    return Body.of(mesh, anatomy["unit"], facets)


def _mesh(anatomy: AnatomySettings, heart_tags: list[int | str]) -> Mesh:
    # Imported on demand: Gmsh is slow to load, and a study needs just one of these.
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
    from ecguq.anatomy.from_file import to_mesh
    from ecguq.formats.meshes import read_mesh_file

    file, fibres = read_mesh_file(anatomy["mesh"]), anatomy.get("fibres")
    variable = anatomy.get("fibre_variable")
    return to_mesh(file, anatomy["unit"], anatomy.get("tags"), fibres, variable, heart_tags)


def _without(mesh: Mesh, tags: list[int | str]) -> Mesh:
    """Their nodes stay, so that values at nodes still line up."""
    if not tags:
        return mesh
    require_tags(mesh, tags, "tissues")
    if not (kept := ~mesh.tagged(tags)).any():
        raise InputError("tissues: a conductivity of 0 leaves out every cell. Correct the tags.")
    fibres = None if mesh.fibres is None else mesh.fibres[kept]
    return replace(mesh, cells=mesh.cells[kept], tags=mesh.tags[kept], fibres=fibres)
