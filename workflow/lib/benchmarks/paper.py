"""The paper's numerics in one process, with the mesh given."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.baseline import baseline
from benchmarks.meters import Figure, timed
from ecguq.activation.conduction import Conduction
from ecguq.anatomy.build import make_mesh
from ecguq.anatomy.tissues import heart_of
from ecguq.conductor.direct import factorise
from ecguq.conductor.matrices import Conductor
from ecguq.ledger import accepting
from ecguq.pipeline.walk import Pipeline
from ecguq.source.prepare import open_source, prepare_source
from ecguq.source.sites import Places, excitation_of
from ecguq.study.load import load_study
from ecguq.study.sections import StudySettings
from ecguq.types import Floats

METHODS = "cholesky", "modes"


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    study = load_study("paper").settings
    study["placements"] = {n: p for n, p in study["placements"].items() if n.endswith("published")}
    body = make_mesh(study)
    conductor = Conductor.assemble(body, study["tissues"])
    prepared = prepare_source(body, study)
    assert not isinstance(prepared, Iterator)
    source = open_source(prepared, study["source"])
    slow, _ = baseline(conductor, source, np.arange(len(source.time)))
    yield Figure("baseline, all 131 frames", slow, "s")

    def factored() -> Floats:
        loads = np.zeros((conductor.bulk.shape[0], len(source.time)))
        loads[conductor.heart_nodes] = -conductor.intracellular @ source.voltage(slice(None)).T
        return factorise(conductor.bulk[1:, 1:]).solve(loads[1:])

    def moments(case: StudySettings) -> None:
        with accepting(study["accept"]):
            Pipeline(case, threads, anatomy=body)["ecg"]

    def heat_map() -> Floats:
        heart = heart_of(body.mesh, study)
        return Conduction(heart)(excitation_of(study["source"], Places(heart, body), None))

    works: dict[str, Callable[[], object]] = {
        "solves": factored,
        "map": heat_map,
        "source": partial(prepare_source, body, study),
        **{method: partial(moments, study | {"method": method}) for method in METHODS},
    }
    # In turns, so that all meet the same host.
    rounds = [[timed(work)[0] for work in works.values()] for _ in range(11)]
    seconds = dict(zip(works, np.median(rounds, axis=0).tolist()))
    direct, alike = (seconds[first] + seconds["solves"] for first in ("map", "source"))
    yield Figure("activation map, then a forward model factored by SuperLU", direct, "s")
    yield Figure("the same with the estimate of the map's error", alike, "s")
    for method in METHODS:
        own = seconds[method]
        yield Figure(f"{method}, from the mesh to the moments", own, "s")
        yield Figure(f"{method}, speed over the baseline's", slow / own, "×", "≥ 10")
        yield Figure(f"{method}, speed over the factored forward model's", direct / own, "×", "> 2")
        yield Figure(f"{method}, speed over that with the estimate", alike / own, "×")
