"""`ecguq run`, with its bands and report, beside torchcor's plain ECG from the same files."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from benchmarks.meters import (
    Figure,
    megabytes_written,
    of_release,
    peak_memory,
    stage,
    timed,
    whole_command,
)
from ecguq.anatomy.build import make_mesh
from ecguq.geometry.mesh import Mesh, nodes_of, submesh
from ecguq.placement.electrodes import Electrodes
from ecguq.study.load import load_study

PYTHON = Path("results/benchmarks/torchcor/bin/python").absolute()
NAMES = ["V1", "V2", "V3", "V4", "V5", "V6", "RA", "LA", "RL", "LL"]  # in torchcor's order
AGREEMENT = 1e-3  # of the peak


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    path = as_opencarp(studies["standard"])
    study = load_study(path).settings
    whole_command(path, threads, True, **of_release())  # compiles its kernels
    written_then, memory = megabytes_written(path), peak_memory(path, threads)
    # In turns, so that both meet the same host.
    runs = [
        [whole_command(path, threads, True, **own) for own in (of_release(), {})] for _ in range(5)
    ]
    (earlier, seconds), written = np.median(runs, axis=0), megabytes_written(path)
    given = {"tissues": study["tissues"], "voltage": study["source"]["voltage"], "threads": threads}
    settings = json.dumps(given | {"tolerance": study["solver"]["tolerance"]})
    command = [str(PYTHON), "-P", str(Path(__file__).with_name("peer_program.py")), settings]
    with path.with_name("torchcor.log").open("w") as log:
        slow, _ = timed(lambda: subprocess.run(command, cwd=path.parent, stdout=log, check=True))

    ours, leads = (
        stage(path, "ecg").ecg_nominal,
        json.loads(path.with_name("torchcor.json").read_bytes()),
    )
    gap = float(abs(ours - [leads[name] for name in ours.lead.values]).max() / abs(ours).max())
    assert gap < AGREEMENT, f"the two ECGs differ by {gap:.1e} of the peak"
    yield Figure("torchcor, nominal leads", slow, "s")
    yield Figure("whole command, from openCARP's files", seconds, "s")
    yield Figure("whole command, speed over torchcor's", slow / seconds, "×", "≥ 8, toward 10")
    yield Figure("whole command, time over bf8c832's", seconds / earlier, "×")
    yield Figure("files written", written, "MB")
    yield Figure("files written, over bf8c832's", written / written_then, "×", "≤ 0.54")
    yield Figure("whole command, peak memory", memory, "GB", "≤ 2")
    yield Figure("largest difference from torchcor's ECG, over the peak", gap)


def as_opencarp(patient: Path) -> Path:
    """The same patient, with each electrode at a node, as torchcor needs."""
    study, folder = load_study(patient).settings, patient.with_name("opencarp")
    body = make_mesh(study)
    mesh, skin = body.mesh, nodes_of(body.skin)
    heart = mesh.with_cells(np.flatnonzero(mesh.tagged(study["tissues"]["heart"]["tags"])))
    nodes, cells = submesh(heart.cells)
    _write(folder / "torso", mesh)
    _write(folder / "heart", Mesh(mesh.points[nodes], cells, heart.tags, heart.fibres))
    at = {electrode.name: electrode.position for electrode in Electrodes(body, study).all}
    at["RL"] = at["LL"] * [1, -1, 1]  # torchcor's ground
    nearest = [
        skin[np.linalg.norm(mesh.points[skin] - at[name], axis=1).argmin()] for name in NAMES
    ]
    np.savetxt(folder / "electrodes.vtx", nearest, "%d", header="10\nextra", comments="")
    own = yaml.safe_load(patient.read_bytes()) | {
        "anatomy": {"mesh": "torso/mesh.pts", "unit": "um"},
        "electrodes": {"file": "electrodes.vtx", "names": NAMES},
        "source": {"voltage": "../vm.igb"},
    }
    (path := folder / "patient.yaml").write_text(yaml.safe_dump(own, sort_keys=False))
    return path


def _write(folder: Path, mesh: Mesh) -> None:
    assert mesh.fibres is not None
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        "pts": (1e4 * mesh.points, "%f", len(mesh.points)),
        "elem": (np.c_[mesh.cells, mesh.tags], "Tt %d %d %d %d %d", len(mesh.cells)),
        "lon": (mesh.fibres, "%f", 1),
    }
    for suffix, (rows, layout, count) in files.items():
        np.savetxt(folder / f"mesh.{suffix}", rows, layout, header=str(count), comments="")
