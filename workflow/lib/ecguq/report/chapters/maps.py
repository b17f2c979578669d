"""A lead for every electrode, as maps on the torso."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from ecguq.anatomy.body import Body
from ecguq.geometry.mesh import nodes_of
from ecguq.report.chapter import Chapter
from ecguq.report.chapters.bands import grid_of_leads, summary
from ecguq.report.pictures import View, banded, whole_body
from ecguq.report.style import MOST_PLACEMENTS, panels
from ecguq.types import Floats, Ints, Values

WIDEST = 3  # leads that are drawn against time


def draw(chapter: Chapter) -> Values:
    whole, body = chapter["ecg"], Body.from_dataset(chapter["body"])
    ecg = whole[["ecg_nominal", "ecg_mean", "ecg_std"]].load()
    rows, shown = summary(ecg), ecg.isel(placement=slice(MOST_PLACEMENTS))
    chapter.table("leads", rows)
    peaks = shown.ecg_std.max(["placement", "time"]).values
    chapter.figure("widest", grid_of_leads(shown.isel(lead=np.argsort(-peaks)[:WIDEST])))

    on_skin = ~whole.electrode_inside.values
    view = View.facing(
        body, chapter.study["anatomy"]["up"], chapter["lead_fields"].heart_node.values
    )
    instants = _instants(ecg.ecg_nominal.values)
    mapped = shown.isel(time=instants, lead=on_skin)
    chapter.figure("maps", _maps(body, view, whole.electrode_position.values[on_skin], mapped))
    return {
        "widest": [
            max((row for row in rows if row["placement"] == name), key=lambda r: r["peak std, mV"])
            for name in ecg.placement.values
        ],
        "leads": ecg.sizes["lead"],
        "solves": whole.lead_field_solves,
    }


def _instants(leads: Floats) -> Ints:
    """The strongest map, and then the strongest in what the earlier ones do not explain."""
    rest, chosen = leads.copy(), []
    for _ in range(min(3, leads.shape[1])):
        chosen.append(np.linalg.norm(rest, axis=0).argmax())
        pattern = rest[:, chosen[-1]]
        rest = rest - np.outer(pattern, pattern @ rest) / (pattern @ pattern + 1e-300)
    return np.unique(chosen)


def _maps(body: Body, view: View, electrodes: Floats, ecg: xr.Dataset) -> Figure:
    views = {"front": view, "back": view.turned(180)} if body.mesh.dimension == 3 else {"": view}
    pictures = {side: whole_body(body, camera) for side, camera in views.items()}
    rows = {"potential": ecg.ecg_nominal.values}
    rows |= {f"std, {part.placement.item()}": part.values for part in ecg.ecg_std}
    columns = [(t, side) for t in range(ecg.sizes["time"]) for side in views]
    figure, grid = panels(len(rows), len(columns), 2.3, sharex=False, sharey=True)
    for panels_of_row, (name, values) in zip(grid, rows.items()):
        most = float(abs(values).max(initial=0))
        scale = banded("RdBu_r", -most, most) if name == "potential" else banded("viridis", 0, most)
        spread = _between(body, electrodes, values)
        for axes, (t, side) in zip(panels_of_row, columns):
            pictures[side].paint(axes, spread[:, t], scale)
            seen = views[side](electrodes)
            facing = seen[:, -1] >= views[side](body.mesh.points).mean(axis=0)[-1] if side else ...
            axes.plot(*seen[facing].T[:2], "k.", markersize=1)
            axes.set_title(f"{ecg.time.values[t]:g} ms" + f", {side}" * bool(side), size=9)
            axes.set_axis_off()
        figure.colorbar(scale, ax=panels_of_row, label=f"{name}, mV", shrink=0.85)
    return figure


def _between(body: Body, electrodes: Floats, values: Floats) -> Floats:
    """At the nodes of the skin; NaN where no electrode is near."""
    spread = np.full((len(body.mesh.points), values.shape[1]), np.nan)
    if len(electrodes) > 1:
        tree, nodes = (
            KDTree(electrodes),
            nodes_of(body.skin if body.mesh.dimension == 3 else body.mesh.cells),
        )
        spacing = np.quantile(tree.query(electrodes, 2)[0][:, 1], 0.9)
        nodes = nodes[tree.query(body.mesh.points[nodes])[0] < 1.5 * spacing]
        through = RBFInterpolator(electrodes, values, kernel="linear", smoothing=1e-9)
        spread[nodes] = through(body.mesh.points[nodes])
    return spread
