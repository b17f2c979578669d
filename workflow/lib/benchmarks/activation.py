"""From sites to an activation map, and from a further map to twelve leads with bands."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.meters import Figure, timed
from ecguq.anatomy.build import build_body
from ecguq.anatomy.tissues import Tissues
from ecguq.api import LeadFields, lead_fields_of
from ecguq.source.coupling import Coupling
from ecguq.source.sites import activation_from_sites
from ecguq.source.template import ActionPotential
from ecguq.source.transfer import Transfer
from ecguq.study.load import load_study
from ecguq.types import Floats


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    study = load_study(studies["fine-heart"]).settings
    body = build_body(study)
    saved = lead_fields_of(body, study, threads)
    fields, time = LeadFields(saved), np.arange(500.0)
    activation = np.load(studies["fine-heart"].parent / "activation.npy")
    transfer = Transfer(Coupling.of(saved), saved.lead_field.values.T).nodal

    def everywhere() -> Floats:
        u = ActionPotential()
        voltage = u.rest + (u.plateau - u.rest) / 2 * (
            1 + np.tanh((time[:, None] - activation) / u.upstroke)
        )
        return (voltage @ transfer).T

    slow, signals = timed(everywhere, 3)
    fast, ecg = timed(lambda: fields.moments(time=time, activation=activation), 21)
    mean, std = (
        saved.mean_weight.values @ signals,
        np.linalg.norm(saved.mode_weight.values @ signals, axis=1),
    )
    errors = (
        abs(ours - exact).max(axis=-1) / abs(exact).max(axis=-1)
        for ours, exact in ((ecg.ecg_mean.values, mean), (ecg.ecg_std.values, std))
    )
    yield Figure(
        f"further map, {len(activation):,} heart nodes and 500 samples",
        1e3 * fast,
        "ms",
        "about 20",
    )
    yield Figure("further map, speed over the template everywhere", slow / fast, "×", "≥ 50")
    yield Figure(
        "further map, largest error over its lead's peak",
        100 * max(e.max() for e in errors),
        "%",
        "≤ 0.1",
    )

    paper = load_study("paper").settings
    ring, source = build_body(paper), paper["source"] | {"eikonal": "marching"}
    site = body.mesh.points[fields.heart_nodes[0]].tolist()
    paced = source | {"sites": [{"position": site, "time": 0}]}
    for mesh, tissues, given in ((ring, paper, source), (body, study, paced)):
        heart = Tissues(mesh.mesh, tissues["tissues"]).heart
        seconds, _ = timed(partial(activation_from_sites, mesh, heart, given), 3)
        yield Figure(
            f"eikonal map, {len(heart.nodes):,} nodes in {mesh.mesh.dimension}-D", seconds, "s"
        )
