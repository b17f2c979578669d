"""The whole `ecguq run`, a further recording, and how far each stage is from its limit."""

import json
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.baseline import baseline
from benchmarks.meters import Figure, bandwidth, costs, stage, timed, whole_command
from ecguq.anatomy.body import Body
from ecguq.api.lead_fields import open_lead_fields
from ecguq.conductor.blocks import LANES
from ecguq.conductor.matrices import Conductor
from ecguq.conductor.multigrid import Multigrid
from ecguq.lead_fields.build import solve_share
from ecguq.placement.densities import Densities
from ecguq.source.prepare import open_source
from ecguq.study.load import load_study

FRAMES = np.array([40, 60, 85, 280, 320, 360])  # those of the 500 that the baseline solves


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    study = studies["standard"]
    seconds, _, memory = costs(study, threads)
    conductor, ecg = Conductor.from_dataset(stage(study, "conductor")), stage(study, "ecg").load()
    source = open_source(stage(study, "source"), load_study(study).settings["source"])
    slow, potentials = baseline(conductor, source, FRAMES)
    theirs = ecg.lead_weight.values @ (
        Densities.from_dataset(stage(study, "marginals")).nominal @ potentials
    )
    yield Figure("nodes", conductor.bulk.shape[0])
    yield Figure("lead-field solves", ecg.lead_field_solves)
    yield Figure("baseline, scaled from 6 frames to 500", slow, "s")
    yield Figure("whole command", seconds, "s")
    yield Figure("whole command, speed over the baseline's", slow / seconds, "×", "≥ 20, toward 50")
    yield Figure("whole command, peak memory", memory, "GB", "≤ 2")
    yield Figure(
        "largest difference from the baseline's ECG",
        abs(ecg.ecg_nominal.values[:, FRAMES] - theirs).max(),
        "mV",
    )

    path, shape = study.parent / "vm.igb", (ecg.sizes["time"], len(conductor.heart_nodes))
    fields = open_lead_fields(stage(study, "lead_fields").encoding["source"])
    further, _ = timed(
        lambda: fields.moments(time=ecg.time, voltage=np.memmap(path, "<f4", "r", 1024, shape)), 7
    )
    reading, voltage = timed(lambda: np.fromfile(path, "<f4", offset=1024).reshape(shape), 7)
    transfer = np.ones((shape[1], ecg.lead_field_solves), np.float32)
    product, _ = timed(lambda: voltage @ transfer, 7)
    yield Figure("further recording, on open lead fields", further, "s")
    yield Figure("further recording, speed over the baseline's", slow / further, "×", "≥ 500")
    yield Figure(
        "further recording, time over reading plus one product",
        further / (reading + product),
        "×",
        "≤ 2",
    )
    yield from _stages(study, conductor, threads, reading + product)
    np.memmap(path, "<i4", "r+", 1024, 1)[0] ^= 1  # one bit, since only new content repeats a job
    yield Figure(
        "further recording, as a whole command with its report",
        whole_command(study, threads, fresh=False),
        "s",
    )


def _stages(study: Path, conductor: Conductor, threads: int, ecg_floor: float) -> Iterator[Figure]:
    """A stage's limit is the time in which its data could pass through memory once."""
    speed = bandwidth(threads)
    yield Figure("memory bandwidth", speed / 1e9, "GB/s")
    logs = (study.parent / "results" / study.stem / "logs").glob("*.json")
    records = {log.stem: json.loads(log.read_text()) for log in logs}
    written = {name: sum(record["bytes"].values()) for name, record in records.items()}
    mesh = written["make_mesh"]
    floors = {
        "make_mesh": ((study.parent / "torso.vtu").stat().st_size + mesh) / speed,
        "assemble_conductor": (mesh + written["assemble_conductor"]) / speed,
        "solve_lead_fields": _solver_traffic(study, conductor) / speed,
        "compute_ecg": ecg_floor,
    }
    for name, record in sorted(records.items(), key=lambda item: -item[1]["seconds"]):
        yield Figure(f"stage {name}", record["seconds"], "s")
        if name in floors:
            yield Figure(
                f"stage {name}, time over its limit", record["seconds"] / floors[name], "×"
            )


def _solver_traffic(study: Path, conductor: Conductor) -> float:
    """Bytes: an iteration passes three times over the matrix, and 21 over a block of vectors."""
    marginals, settings = (
        stage(study, "marginals"),
        json.loads(stage(study, "lead_fields").settings),
    )
    body = Body.from_dataset(stage(study, "anatomy"))
    with patch.object(Multigrid, "cycle", autospec=True, side_effect=Multigrid.cycle) as cycle:
        solve_share(body, conductor, Densities.from_dataset(marginals), settings)
    nodes = conductor.bulk.shape[0]
    iterations = sum(len(call.args[1]) == nodes for call in cycle.call_args_list)
    return iterations * (3 * 8 * conductor.bulk.nnz + 21 * 4 * LANES * nodes)
