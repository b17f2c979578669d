"""The reader of MSH files against Gmsh's own view of the model, in every mode that Gmsh has."""

from contextlib import contextmanager
from itertools import product

import gmsh
import meshio
import numpy as np
import pytest

from ecguq.anatomy.from_file import to_mesh
from ecguq.anatomy.tissues import Tissues
from ecguq.errors import InputError
from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.meshes.gmsh import _SHAPES
from ecguq.geometry.mesh import sizes
from mesh_samples import tetrahedra

FORMS = list(product([2.2, 4.1], [0, 1]))
GROUPS = [(3, [1], 2, "heart"), (3, [2], 1, "torso of Zoë"), (2, [1], 1, "s")]


@contextmanager
def boxes(version, binary, groups=GROUPS, partitions=0, **options):
    """Of volume 1 and 2."""
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        options |= {"MshFileVersion": version, "Binary": binary, "MeshSizeMin": 0.6}
        for key, value in options.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.addBox(1, 0, 0, 2, 1, 1)
        gmsh.model.occ.removeAllDuplicates()
        gmsh.model.occ.synchronize()
        for group in groups:
            gmsh.model.addPhysicalGroup(*group)
        gmsh.model.mesh.generate(3)
        if partitions:
            gmsh.model.mesh.partition(partitions)
        yield
    finally:
        gmsh.finalize()


def save(path, *form, **options):
    with boxes(*form, **options):
        gmsh.write(str(path))
    return path


def load(path):
    return to_mesh(read_mesh_file(path), "cm")


@pytest.mark.parametrize(("version", "binary"), FORMS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ElementOrder": 2},
        {"ElementOrder": 2, "SecondOrderIncomplete": 1, "SubdivisionAlgorithm": 2},
        {"ElementOrder": 4},
        {"partitions": 3},
        {"partitions": 3, "PartitionCreateGhostCells": 1},
        {"FirstNodeTag": 100, "FirstElementTag": 1000},
        {"SaveAll": 1},
        {"SaveParametric": 1},
    ],
    ids=str,
)
def test_every_mode(tmp_path, version, binary, options):
    with boxes(version, binary, **options):
        gmsh.write(str(path := tmp_path / "a.msh"))
        numbers, points, _ = gmsh.model.mesh.getNodes()
        [kind] = gmsh.model.mesh.getElementTypes(3)
        theirs = gmsh.model.mesh.getBarycenters(kind, -1, False, True).reshape(-1, 3)
        theirs = np.unique(theirs, axis=0)  # without the ghosts
    if version == 2.2 and (lost := options.keys() & {"SaveAll", "SaveParametric"}):
        with pytest.raises(InputError, match=f"version 4.1, or with Mesh.{lost.pop()} = 0"):
            load(path)
        return
    file = read_mesh_file(path)
    mesh, ours = to_mesh(file, "cm"), file.contents.centres()[np.unique(file.origin)]
    assert mesh.tag_names == {"heart": 2, "torso of Zoë": 1}
    assert np.bincount(mesh.tags, sizes(mesh.points, mesh.cells)) == pytest.approx([0, 2, 1])
    assert np.sort(ours @ [1, np.e, np.pi]) == pytest.approx(np.sort(theirs @ [1, np.e, np.pi]))
    assert len(mesh.points) == len(numbers)
    if version == 4.1:  # the older is renumbered as it is written
        assert mesh.points == pytest.approx(points.reshape(-1, 3)[np.argsort(numbers)])


def test_the_sizes_of_cells_are_gmshs():
    with boxes(4.1, 0):
        for number, (_, size) in _SHAPES.items():
            if number not in (90, 91, 106, 111, 112, 113):  # prisms that Gmsh cannot describe
                assert gmsh.model.mesh.getElementProperties(number)[3] == size


@pytest.mark.parametrize(("version", "binary"), FORMS)
@pytest.mark.parametrize("partitions", [0, 2])
def test_data_go_by_their_numbers(tmp_path, version, binary, partitions):
    groups = [*GROUPS, (3, [1, 2], 9, "all")]
    with boxes(version, binary, groups, partitions):
        nodes, points, _ = gmsh.model.mesh.getNodes()
        cells = gmsh.model.mesh.getElementsByType(4)[0]
        centres = gmsh.model.mesh.getBarycenters(4, -1, False, True).reshape(-1, 3)
        gmsh.option.setNumber("PostProcessing.Binary", binary)
        for k, (kind, numbers, values) in enumerate(
            [("NodeData", nodes, points[::3, None]), ("ElementData", cells, centres)]
        ):
            view = gmsh.view.add(kind)
            gmsh.view.addModelData(view, 0, "", kind, numbers[::-1], values[::-1])
            gmsh.option.setNumber("PostProcessing.SaveMesh", not k)
            gmsh.view.write(view, str(tmp_path / "a.msh"), append=bool(k))
    file = read_mesh_file(tmp_path / "a.msh")
    assert file.node_arrays["NodeData"] == pytest.approx(file.points[:, 0])
    assert file.cell_arrays["ElementData"] == pytest.approx(file.points[file.cells].mean(axis=1))


@pytest.mark.parametrize(("version", "binary"), FORMS)
@pytest.mark.parametrize(
    ("torso", "heart"), [("torso of Zoë", "heart"), ("all", "heart"), (1, "muscle")]
)
def test_overlapping_groups(tmp_path, version, binary, torso, heart):
    groups = [(3, [1, 2], 7, "all"), (3, [1], 8, "muscle"), *GROUPS]
    mesh = load(save(tmp_path / "a.msh", version, binary, groups=groups))
    tissues = {
        "torso": {"tags": [torso], "conductivity": 2},
        "heart": {"tags": [heart], "intracellular": 1, "extracellular": 1},
    }
    volumes = np.bincount(Tissues(mesh, tissues).of_cell, sizes(mesh.points, mesh.cells))
    assert volumes == pytest.approx([2, 1])
    tissues["torso"]["tags"] += ["heart" if heart == "muscle" else "muscle"]
    with pytest.raises(InputError, match=r"groups 2 and .*8 share cells"):
        Tissues(mesh, tissues)


@pytest.mark.parametrize(("version", "binary"), FORMS)
def test_cut_short(tmp_path, version, binary):
    path = save(tmp_path / "a.msh", version, binary)
    count = read_mesh_file(path).cell_count
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=rf"{count} cells, but .* \d.*cut short"):
        load(path)


def test_a_converters_file_keeps_its_order_its_unused_node_and_its_regions(tmp_path):
    """Gmsh itself would drop the node, and put every cell in both groups."""
    points, cells, tags = tetrahedra()
    points, numbers = np.r_[[[9, 9, 9]], points], 5 * np.random.default_rng(0).permutation(28) + 1
    with (path := tmp_path / "a.msh").open("w", newline="\r\n") as file:
        file.write("$Comments\nby us\n$EndComments\n$MeshFormat\n2.2 0 8\n$EndMeshFormat\n")
        np.savetxt(file, np.c_[numbers, points], "%d", header="$Nodes\n28", comments="")
        rows = np.c_[np.arange(48, 0, -1), tags, numbers[cells + 1]]
        np.savetxt(
            file, rows, "%d 4 2 %d 0 %d %d %d %d", header="$EndNodes\n$Elements\n48", comments=""
        )
        file.write("$EndElements\n")
    mesh = load(path)
    assert (mesh.points == points).all() and (mesh.cells == cells + 1).all()
    assert (mesh.tags == tags).all()


def test_without_groups_the_entities_are_the_regions(tmp_path):
    mesh = load(save(tmp_path / "a.msh", 4.1, 1, groups=[]))
    assert np.bincount(mesh.tags, sizes(mesh.points, mesh.cells)) == pytest.approx([0, 1, 2])


def test_no_script_is_run(tmp_path):
    script = f'Printf("ran") > "{tmp_path / "ran"}";\n'
    points, cells, _ = tetrahedra()
    meshio.Mesh(points, [("tetra", cells)]).write(tmp_path / "a.msh", file_format="gmsh22")
    for name in ("a.msh.opt", "b.msh"):
        (tmp_path / name).write_text(script)
    assert len(load(tmp_path / "a.msh").cells) == 48
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        load(tmp_path / "b.msh")
    assert not (tmp_path / "ran").exists()
