"""Which electrode matters, the quantile bands, and the explorer's data."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.ecg.bands import Z95
from ecguq.report.chapter import Chapter
from ecguq.report.style import band, colour, each, flow, in_figures, legend, ratio
from ecguq.types import Values

WINDOW = 1000  # samples around the widest band, of a longer recording
EXPLORED = 500  # samples at most


def draw(chapter: Chapter) -> Values:
    whole = chapter["ecg"]
    widest = np.unravel_index(whole.ecg_std.values.argmax(), whole.ecg_std.shape)
    start = max(0, min(widest[2] - WINDOW // 2, whole.sizes["time"] - WINDOW))
    window = {"time": slice(start, start + WINDOW)}
    ecg = whole.drop_vars(["ecg_mode", "displacement_sample"]).isel(window).load()

    parts = ecg.ecg_variance_part.sum("time")
    chapter.figure("variance_parts", _shares(in_figures(ecg).ecg_variance_part.sum("time")))
    rows = []
    for names, placed in each(ecg, "placement"):
        totals = parts.sel(names).sum("lead").values
        for e in np.argsort(-totals, kind="stable"):
            slopes = abs(placed.ecg_sensitivity.values[e]).max(axis=-1)  # (direction, lead)
            lead = parts.sel(names).values[e].argmax()
            row = names | {
                "electrode": ecg.electrode.values[e],
                "share of the variance, %": 100 * ratio(totals[e], totals.sum()),
            }
            headings = _directions(ecg)
            rows.append(
                row
                | {"mostly in": ecg.lead.values[lead]}
                | {f"{h}, mV/cm": s for h, s in zip(headings, slopes[:, lead])}
            )
    chapter.table("ranking", rows)

    shown = {"placement": widest[0]}
    chapter.figure(
        "quantiles", _quantiles(ecg.isel(shown), chapter["quantiles"].isel(window | shown))
    )
    return {
        "leaders": rows[:: ecg.sizes["electrode"]],
        "window": ecg.time.values[[0, -1]] if whole.sizes["time"] > WINDOW else None,
        "explorer": _explorer(
            in_figures(ecg).isel(time=slice(None, None, -(-ecg.sizes["time"] // EXPLORED)))
        ),
    }


def _directions(ecg: xr.Dataset) -> list[str]:
    inside, count = ecg.electrode_inside.values, ecg.sizes["direction"]
    skin = ["around", "up"][: ecg.electrode_position.shape[1] - 1] * (not inside.all())
    return [" or ".join([*skin[k : k + 1], *"xyz"[k] * bool(inside.any())]) for k in range(count)]


def _shares(parts: xr.DataArray) -> Figure:
    figure, grid = flow(parts.sizes["placement"], 1.2 + 0.22 * min(parts.sizes["electrode"], 40))
    for axes, placed in zip(grid, parts):
        shares = (100 * placed / placed.sum("electrode")).fillna(0).values
        image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        for e, lead in np.argwhere(abs(shares) >= 0.5):
            axes.text(
                lead,
                e,
                f"{shares[e, lead]:.0f}",
                ha="center",
                va="center",
                size=7,
                color="w" if shares[e, lead] > 55 else "k",
            )
        axes.set_xticks(range(shares.shape[1]), placed.lead.values, size=7.5)
        axes.set_yticks(range(shares.shape[0]), placed.electrode.values)
        axes.set(title=placed.placement.item(), xlabel="lead", ylabel="electrode")
    figure.colorbar(image, ax=grid, label="share of the lead's variance, %")
    return figure


def _quantiles(ecg: xr.Dataset, quantiles: xr.Dataset) -> Figure:
    """The three leads with the widest bands, while those are wide."""
    leads = np.sort(np.argsort(-ecg.ecg_std.max("time").values)[:3])
    spread = ecg.ecg_std.max("lead").values
    first, last = np.flatnonzero(spread >= 0.4 * spread.max())[[0, -1]]
    times = slice(max(0, first - 15), last + 16)
    figure, grid = flow(len(leads), 2.8)
    for axes, lead in zip(grid, leads):
        part = ecg.isel(lead=lead, time=times)
        band(axes, part.time, part.ecg_mean, part.ecg_std, colour(0), "mean ± 1.96 std")
        lower, median, upper = quantiles.ecg_quantile.isel(lead=lead, time=times).values
        axes.plot(
            part.time,
            np.c_[lower, upper],
            color=colour(1),
            lw=0.9,
            label=["2.5 and 97.5 % quantiles"] * 2,
        )
        axes.plot(part.time, median, "k", lw=0.9, label="median")
        axes.set(
            title=f"{part.lead.item()}, {part.placement.item()}", xlabel="time, ms", ylabel="mV"
        )
    legend(figure, axes)
    return figure


def _explorer(ecg: xr.Dataset) -> Values:
    def rounded(values: xr.DataArray, digits: int = 6) -> list[object]:
        return values.values.astype(float).round(digits).tolist()

    variance = ecg.ecg_variance_part.sum(["lead", "time"]).values
    return {
        "start": [int(k) for k in np.unravel_index(variance.argmax(), variance.shape)],
        "time": rounded(ecg.time),
        "leads": ecg.lead.values.tolist(),
        "electrodes": ecg.electrode.values.tolist(),
        "directions": [
            (["x", "y", "z"] if inside else ["around", "up"])[:count]
            for inside, count in zip(ecg.electrode_inside.values, ecg.electrode_directions.values)
        ],
        "weights": rounded(ecg.lead_weight, 12),
        "exponents": ecg.term_exponent.values.tolist(),
        "nominal": rounded(ecg.ecg_nominal),
        "placements": [
            {
                "name": names["placement"],
                "lower": rounded(part.ecg_mean - Z95 * part.ecg_std),
                "upper": rounded(part.ecg_mean + Z95 * part.ecg_std),
                "centre": rounded(part.displacement_mean, 12),
                "std": rounded(part.displacement_std, 12),
                "range": rounded(part.displacement_range),
                # A term that an electrode does not use is an empty list.
                "polynomial": [
                    [term.tolist() if term.any() else [] for term in terms]
                    for terms in part.potential_polynomial.values.round(9)
                ],
            }
            for names, part in each(ecg, "placement")
        ],
    }
