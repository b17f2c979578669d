"""`ecguq check`: what was understood of a study, without a solve."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecguq.anatomy.body import Body
from ecguq.anatomy.build import build_body
from ecguq.anatomy.tissues import Heart, Tissues
from ecguq.formats.netcdf import stamp
from ecguq.placement.densities import Densities
from ecguq.placement.quadrature import marginal_densities
from ecguq.progress import blocks
from ecguq.run.plan import Plan
from ecguq.source.prepare import prepare_source, sample_times
from ecguq.source.resolution import warn_if_coarse
from ecguq.source.simulate import stimuli
from ecguq.source.stream import open_source
from ecguq.study.load import naming
from ecguq.types import Settings


def check_study(given: str | Path) -> Iterator[str]:
    plan, bodies = Plan([str(given)]), dict[str, Body]()
    for case, study in plan.cases.items():
        yield f"{plan.origin(case)}"
        with naming(plan.origin(case)):
            if (mesh := plan.file(case, "anatomy")) not in bodies:
                bodies = {mesh: build_body(study["anatomy"])}
            yield from (f"  {line}" for line in _describe(bodies[mesh], study))
    yield "No faults found."


def _describe(body: Body, study: Settings) -> Iterator[str]:
    mesh = body.mesh
    extent = " × ".join(f"{size:.3g}" for size in np.ptp(mesh.points[body.skin.ravel()], axis=0))
    counts = f"{len(mesh.points):,} nodes, {len(mesh.cells):,} cells"
    yield f"mesh: {mesh.dimension}-D, {counts}, {extent} cm"
    tissues = Tissues(mesh, study["tissues"])
    for (name, tissue), count in zip(study["tissues"].items(), np.bincount(tissues.of_cell)):
        values = ", ".join(f"{key} {value}" for key, value in tissue.items() if key != "tags")
        yield f"tissue {name}: {count:,} cells, {values} mS/cm"

    densities = Densities.from_dataset(marginal_densities(body, study))
    summary = densities.summary
    for e, name in enumerate(densities.electrodes):
        position, offset = summary.electrode_position.values[e], summary.electrode_offset.values[e]
        where = (
            "inside the body" if summary.electrode_inside[e] else f"{offset:.2f} cm from the skin"
        )
        yield f"electrode {name}: at {position.round(2).tolist()} cm, given {where}"
    yield f"leads: {', '.join(densities.weights(study['leads']).lead.values)}"
    for name, spread in zip(densities.placements, summary.displacement_std.values.max(axis=2)):
        ends = dict.fromkeys(f"{end:.3g}" for end in (spread.min(), spread.max()))
        yield f"placement {name}: std {' to '.join(ends)} cm"
    yield from _describe_source(body, tissues.heart, study)


def _describe_source(body: Body, heart: Heart, study: Settings) -> Iterator[str]:
    source = study["source"]
    if "model" in source:
        time, nodes = (
            sample_times(study["time"]),
            [len(s.nodes) for s in stimuli(body, heart, source)],
        )
        warn_if_coarse(heart, source)
        yield f"source: the {source['model']} model, with stimuli on {nodes} nodes"
    else:
        prepared = prepare_source(body, study)
        assert not isinstance(prepared, Iterator)
        time, count = prepared.time.values, prepared.sizes["node"]
        if "activation" in prepared:
            fired = prepared.activation.values[np.isfinite(prepared.activation.values)]
            never = f", except {count - len(fired):,} that never do" * (len(fired) < count)
            span = f"from {fired.min():.1f} to {fired.max():.1f} ms"
            yield f"source: {count:,} nodes fire {span}{never}"
        else:
            recorded = open_source(stamp(prepared, study))
            for frames in blocks(len(time), int(prepared.frame_length), "reading the voltages"):
                recorded.signals(np.ones((count, 1), np.float32), frames)  # refuses NaN
            yield f"source: voltages at {count:,} nodes from {source['voltage']}"
        if "fit_max" in prepared:
            yield (
                f"source mesh: {float(prepared.fit_mean):.3f} cm from the anatomy's heart on "
                f"average, and {float(prepared.fit_max):.3f} cm at most"
            )
    yield f"time: {len(time):,} samples from {time[0]:g} to {time[-1]:g} ms"
