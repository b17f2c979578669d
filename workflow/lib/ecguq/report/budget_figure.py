"""The error budget as a shaded table, or for a map as shaded electrodes on the body."""

from dataclasses import dataclass
from textwrap import fill

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ecguq.report.budget import ROBUST, Budget
from ecguq.report.scene import Scene
from ecguq.report.style import MOST_LEADS, MOST_PLACEMENTS, WIDTH, name_ticks
from ecguq.report.words import left_out, percent, short
from ecguq.study.leads import MAPS
from ecguq.types import Floats, Values

CAUSES = {
    "electrodes": "misplaced electrodes",
    "conductivities": "tissue conductivities",
    "heart_position": "heart’s position",
    "calibration": "the beat’s fit",
    "mesh": "computing grid (mesh)",
    "activation": "activation times",
}
STEPS = [ROBUST, 0.2, 0.4]
SHADES = ScalarMappable(
    BoundaryNorm([0, *STEPS, 1], 4), ListedColormap(["#eef4f8", "#fde3b0", "#f4a460", "#a8400b"])
)
ROW = 0.185  # inches
MOST_NAMED = 12  # a map of more leads is drawn on the body


@dataclass(frozen=True)
class Row:
    """One cause's errors, or a total's."""

    label: str
    of_leads: Floats
    overall: float
    is_total: bool


def draw_budget(budget: Budget, scene: Scene | None) -> tuple[Figure, str]:
    """Return the figure and its caption. With a `scene`, the leads are drawn on that body."""
    whole = budget.squares
    part = whole.isel(placement=slice(MOST_PLACEMENTS))
    if scene:
        figure = _on_the_body(_rows(budget), scene)
        caption = "The typical error of each electrode’s lead, and in brackets of all leads."
    else:
        worst = np.argsort(-budget.of_leads().max("placement").fillna(0).values, kind="stable")
        part = part.isel(lead=(kept := np.sort(worst[:MOST_LEADS])))
        figure = _table(_rows(budget), kept.tolist(), part.lead)
        caption = f"Each lead’s typical error, in % of that lead. Blue is within {percent(ROBUST)}."
    caption += " A total adds squares, so it is under the causes’ sum."
    return figure, caption + left_out(whole, part)


def is_on_the_body(leads: object, count: int) -> bool:
    return leads in MAPS and count > MOST_NAMED


def _rows(budget: Budget) -> list[Row]:
    names = budget.squares.placement.values[:MOST_PLACEMENTS]

    def rows(label: str, causes: list[str] | None, shape: bool = False) -> list[Row]:
        leads, overall = budget.of_leads(causes, shape).values, budget.overall(causes, shape).values
        is_placed = len(names) > 1 and (causes is None or "electrodes" in causes)
        labels = [f"{label}: {short(name, 20)}" for name in names] if is_placed else [label]
        return [Row(text, leads[p], overall[p], causes is None) for p, text in enumerate(labels)]

    found = [row for cause in budget.causes for row in rows(CAUSES[cause], [cause])]
    found += rows("together", None) if len(budget.causes) > 1 else []
    return found + (rows("together, shape alone", None, True) if budget.gain else [])


def _table(rows: list[Row], kept: list[int], leads: xr.DataArray) -> Figure:
    """Draw a cell for each row and lead. Gaps set apart the totals, and the column of all leads."""
    figure = Figure((WIDTH, 0.35 + ROW * len(rows)), layout=ConstrainedLayoutEngine(w_pad=0.12))
    axes = figure.subplots()
    x = np.r_[np.arange(len(kept)), len(kept) + 0.15]
    y = np.arange(len(rows)) + 0.3 * np.array([row.is_total for row in rows])
    size = min(8.5, 160 / len(x))
    for row, level in zip(rows, y):
        shares = np.r_[row.of_leads[kept], row.overall]
        axes.bar(x, 0.9, 0.96, level - 0.45, color=SHADES.to_rgba(np.nan_to_num(shares)))
        for at, share in zip(x, shares):
            look: Values = {"color": "w" if share >= STEPS[-1] else "k", "weight": _weight(row)}
            axes.text(at, level, _cell(share), size=size, ha="center", va="center_baseline", **look)
    spare = max(6 - len(x), 0)  # a few leads do not stretch across the page
    name_ticks(axes.xaxis, leads, 0.72 * len(kept) / (len(x) + spare))
    ticks = axes.get_xticklabels()
    names, turn = [tick.get_text() for tick in ticks], ticks[0].get_rotation()
    axes.set_xticks(x, [*names, "all"], rotation=turn, weight="bold")
    if turn:
        figure.set_figheight(figure.get_figheight() + 0.07 * max(map(len, names)))
    axes.set_yticks(y, [row.label for row in rows], size=9)
    for tick, row in zip(axes.get_yticklabels(), rows):
        tick.set_fontweight(_weight(row))
    axes.set(xlim=(-0.5, x[-1] + 0.5 + spare), ylim=(y[-1] + 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    return figure


def _weight(row: Row) -> str:
    return "bold" if row.is_total else "normal"


def _cell(share: float) -> str:
    if np.isnan(share):
        return "flat"
    # Rounding must not lift a robust lead to the limit.
    whole = (
        min(round(100 * share), round(100 * ROBUST) - 1) if share < ROBUST else round(100 * share)
    )
    return "<1" if share < 0.01 else ">999" if whole > 999 else str(whole)


def _on_the_body(rows: list[Row], scene: Scene) -> Figure:
    """Draw a panel for each row, with a second one from behind if electrodes are hidden there."""
    views = [scene.front]
    if scene.hidden(scene.front).any():
        views.append(scene.front.turned(180))
    sides = ("front", "back") if scene.sides_from else ("one side", "the other")
    figure = Figure((WIDTH, 0.7 + min(2, 12 / len(rows)) * len(views) ** 0.3), layout="constrained")
    grid = figure.subplots(len(views), len(rows), squeeze=False)
    for panels, view, side in zip(grid, views, sides):
        # The front view also has those that no view shows, such as a catheter's.
        seen = ~scene.hidden(view) | (view is views[0]) * scene.hidden(views[-1])
        at = view(scene.positions[seen])[:, :2]
        for axes, row in zip(panels, rows):
            scene.draw(axes, view)
            size = np.clip(2500 / len(scene.names) / len(views), 4, 30)
            colours = SHADES.to_rgba(np.nan_to_num(row.of_leads[seen]))
            axes.scatter(*at.T, size, colours, edgecolors="0.3", linewidths=0.3)
            if view is views[0]:
                text = f"{row.label} ({_cell(row.overall)}\N{NO-BREAK SPACE}%)"
                lines = fill(text, 120 // len(rows), break_long_words=False)
                axes.set_title(lines, size=min(8.5, 70 / len(rows)), weight=_weight(row))
        if len(views) > 1:
            panels[0].text(
                -0.05,
                0.5,
                side,
                transform=panels[0].transAxes,
                rotation=90,
                ha="right",
                va="center",
            )
    bar = figure.colorbar(SHADES, ax=grid, aspect=14, fraction=0.03, pad=0.03, shrink=0.7)
    bar.set_ticks(STEPS, labels=[f"{100 * step:g} %" for step in STEPS], size=8.5)
    return figure
