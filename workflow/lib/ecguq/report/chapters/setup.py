"""The anatomy, the densities, the source and the lead fields."""

import numpy as np
from matplotlib.figure import Figure

from ecguq.anatomy.tissues import with_surround
from ecguq.placement.densities import Densities
from ecguq.report.chapter import Chapter
from ecguq.report.fields import on_body
from ecguq.report.pictures import banded, signed
from ecguq.report.portrait import portrait
from ecguq.report.style import panels, title
from ecguq.report.words import listed, quoted
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    mesh, source = chapter.scene.body.mesh, chapter["source"]
    densities = Densities.from_dataset(chapter["marginals"])
    chapter.figure("geometry", *portrait(chapter.scene, densities))
    chapter.figure("fields", *_fields(chapter))

    summary, modes = densities.summary, chapter["lead_fields"].get("mode_count")
    rows = [
        {"electrode": name}
        | {
            f"{axis}, cm": round(x, 6)
            for axis, x in zip("xyz", summary.electrode_position.values[e])
        }
        | {"moved onto the mesh by, cm": round(summary.electrode_offset.values[e], 6)}
        | {
            f"modes, {p}": int(modes[k, e])
            for k, p in enumerate(densities.placements)
            if modes is not None
        }
        for e, name in enumerate(densities.electrodes)
    ]
    caption = f"The {len(rows)} electrodes, in the mesh’s frame."
    caption += " Each mode takes a lead field." * (modes is not None)
    chapter.table("electrodes", rows, caption)
    return {
        "mesh": mesh,
        "tissues": with_surround(mesh, chapter.study["tissues"]),
        "heart_nodes": len(chapter["lead_fields"].heart_node),
        "at_rest": int(np.isinf(source.activation).sum()) if "activation" in source else 0,
        "matched": source.get("match_max"),
        "fit": (source.fit_mean, source.fit_max) if "fit_max" in source else None,
    }


def _fields(chapter: Chapter) -> tuple[Figure, str]:
    fields, source, scene = chapter["lead_fields"], chapter["source"], chapter.scene
    names = fields.lead.values.tolist()
    leads = ["II", "V1"] if {"II", "V1"} <= set(names) else [*dict.fromkeys(names[:1] + names[-1:])]
    times = source.activation.values if "activation" in source else np.array([])
    is_mapped = "points" not in source and bool(np.isfinite(times).any())
    figure, [grid] = panels(1, is_mapped + len(leads), 3.2)
    picture = scene.whole(scene.front)
    for axes, lead in zip(grid[::-1], leads[::-1]):
        values = on_body(fields, fields.mean_weight[0, names.index(lead)])
        values -= np.median(values[fields.heart_node.values])
        picture.paint(axes, values, scale := signed(picture.at_pixels(values)))
        title(axes, f"E[Z] of {lead}")
        figure.colorbar(scale, ax=axes, label=fields.lead_field.units, shrink=0.8, extend="both")
    where = "" if scene.is_flat else f" on the {'skin' if scene.has_skin else 'heart'}"
    caption = (
        f"expected lead field{'s' * (len(leads) > 1)} of {listed(leads)}{where}, under "
        f"{quoted(fields.placement.values[0])}. A lead field’s zero is its median over the heart."
    )
    if not is_mapped:
        return figure, f"The {caption}"
    scale = banded(times.min(), times[np.isfinite(times)].max())
    scene.heart(scene.front).paint(grid[0], times, scale)
    title(grid[0], "activation")
    figure.colorbar(scale, ax=grid[0], label="ms", shrink=0.8)
    never = " Pale tissue never fires." * bool(np.isinf(times).any())
    return figure, f"The heart’s activation times, and the {caption}{never}"
