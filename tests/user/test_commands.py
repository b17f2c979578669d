"""`ecguq init` and `ecguq check`, in this process."""

import meshio
import numpy as np
import pytest

from ecguq import __version__
from ecguq.commands.cli import main
from ecguq.study.load import load_study
from mesh_samples import write_opencarp
from patient import CELLS, ELECTRODES, FIBRES, POINTS, TAGS, write_body, write_study


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_starter_needs_only_its_electrodes(tmp_path, capsys):
    write_body(tmp_path, points=10 * POINTS)
    rows = (f"{name},{10 * x},{10 * y},{10 * z}\n" for name, (x, y, z) in ELECTRODES.items())
    (tmp_path / "electrodes.csv").write_text("".join(rows))
    assert main(["init", "body.vtu"]) == 0
    assert main(["check", "body.yaml"]) == 0
    said = capsys.readouterr().out
    for part in (
        "729 nodes, 3,072 cells, 20 × 20 × 20 cm",
        "region 2: 108 cells, intracellular [3, 0.3]",
        "V1: at [10.0, -2.0, 1.0] cm",
        "48 nodes fire from 13.8 to 43.8 ms",
        "No faults found",
    ):
        assert part in said
    assert "picture: results/body/check.png" in said
    assert [path.name for path in tmp_path.glob("results/*/*")] == ["check.png"]


def test_a_model_that_is_refused_is_drawn_first(tmp_path, capsys):
    astray = {name: [10 * x for x in at] for name, at in ELECTRODES.items()}
    study = write_study(tmp_path, {"electrodes.positions": astray})
    assert main(["check", str(study), "--picture", "model.svg"]) == 1
    assert "from the skin" in capsys.readouterr().err
    assert "<!-- V6 -->" in (tmp_path / "model.svg").read_text(encoding="utf-8")


def test_a_picture_that_cannot_be_written_fails_no_check(tmp_path, capsys):
    (tmp_path / "results").touch()
    assert main(["check", str(write_study(tmp_path))]) == 0
    assert "cannot be written" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="2"):
        main(["check", "study.yaml", "--picture", "study.yaml"])


@pytest.mark.parametrize("fibres", [FIBRES, FIBRES[TAGS == 2]], ids=["all cells", "the heart's"])
def test_a_starter_for_opencarp_in_another_folder(tmp_path, fibres):
    elements = [["Tt", *cell, tag - 1] for cell, tag in zip(CELLS, TAGS)]
    write_opencarp(tmp_path / "slab.v2", 500 * POINTS, elements, fibres)
    (tmp_path / "studies").mkdir()
    assert main(["init", "slab.v2", "-o", "studies/s.yaml"]) == 0
    study = load_study("studies/s.yaml").settings
    assert study["anatomy"]["mesh"] == str(tmp_path / "studies" / ".." / "slab.v2")
    assert study["anatomy"]["unit"] == "um"
    assert study["tissues"]["region 1"]["intracellular"] == [3, 0.3]
    assert study["placements"]["routine"]["std"] < 0.1


def test_a_starter_quotes_the_names_that_it_finds(tmp_path):
    name = "a: {b} #é'"
    meshio.Mesh(POINTS, [("tetra", CELLS)], {}, {name: [TAGS]}).write(tmp_path / "no: #1.vtu")
    assert main(["init", "no: #1.vtu"]) == 0
    anatomy = load_study("no: #1.yaml").settings["anatomy"]
    assert (anatomy["tags"], anatomy["mesh"]) == (name, str(tmp_path / "no: #1.vtu"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init", "absent.vtu"], "absent.vtu: there is no such file"),
        (["init", "body.vtu", "-o", "study.yaml"], "study.yaml: exists already"),
        (["init", "body.vtu", "-o", "absent/s.yaml"], "absent: there is no such folder"),
        (["check", "absent.yaml"], "absent.yaml: there is no such study"),
        (["check", "body.vtu"], "body.vtu: "),
        (["check", "study.yaml"], "study.yaml: tissues: no tissue names the mesh's tag 5"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(tmp_path, capsys, arguments, message):
    study = write_study(tmp_path, tags=np.r_[5, TAGS[1:]])
    before = study.read_bytes()
    assert main(arguments) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("ecguq: error: ") and message in line
    assert study.read_bytes() == before and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("arguments", "said"), [(["--version"], __version__), (["run", "--help"], "paper")]
)
def test_version_and_help(capsys, arguments, said):
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert said in capsys.readouterr().out
