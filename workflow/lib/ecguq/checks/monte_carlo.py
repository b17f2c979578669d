"""Monte Carlo: draw positions from the model itself, and read the forward potential there.

It touches no quadrature rule, R or lead field. Draws come in chunks with a seed each, so the result
does not depend on how the chunks are dealt to jobs.
"""

import numpy as np
import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.formats.netcdf import variable
from ecguq.placement.electrodes import Electrodes
from ecguq.placement.joint import Joint
from ecguq.placement.leads import lead_weights
from ecguq.progress import progress
from ecguq.types import Floats, Ints, Settings

CHUNK = 1000  # draws


def read_at(joint: Joint, displacements: list[Floats], nodes: Ints, potential: Floats) -> Floats:
    """The potential at each displaced electrode, as (electrode, draw, time)."""
    bases = (chart.basis(moved) for chart, moved in zip(joint.charts, displacements))
    return np.array([basis[:, nodes] @ potential for basis in bases])


def draw_batch(
    body: Body, forward: xr.Dataset, bands: xr.DataArray, study: Settings, batch: int
) -> xr.Dataset:
    """Sums of the powers of V − nominal, and counts within bands (band, end, placement, lead, time)."""
    settings, electrodes = study["checks"]["monte_carlo"], Electrodes(body, study)
    weights = np.array(list(lead_weights(study["leads"], electrodes.names).values()))
    chunks = np.arange(batch, -(-settings["draws"] // CHUNK), settings["batches"])
    nodes, potential = forward.chest_node.values, forward.potential.values
    nominal = forward.ecg_nominal.values
    edges = bands.sel(time=forward.time).values - nominal
    sums = np.zeros((len(chunks), 4, *forward.ecg_mean.shape))
    within = np.zeros((len(chunks), len(edges), *forward.ecg_mean.shape), np.int32)
    for p, (name, given) in enumerate(study["placements"].items()):
        joint = Joint(electrodes, name, given)
        for c, chunk in enumerate(progress(chunks.tolist(), f"Monte Carlo, {name}")):
            displacements = joint.draw(np.random.default_rng([settings["seed"], p, chunk]), CHUNK)
            leads = np.tensordot(weights, read_at(joint, displacements, nodes, potential), axes=1)
            for lead, values in enumerate(leads):
                values -= nominal[lead]
                square = values * values
                powers = values, square, square * values, square * square
                sums[c, :, p, lead] = [power.sum(axis=0) for power in powers]
                for b, (lower, upper) in enumerate(edges[:, :, p, lead]):
                    within[c, b, p, lead] = np.sum((lower <= values) & (values <= upper), axis=0)
    return xr.Dataset(
        {
            "power_sum": variable("chunk power placement lead time", sums, "mV^power", "Σ(V − nominal)^power"),
            "within": variable("chunk band placement lead time", within, "1", "draws in the band"),
        },
        {
            **forward.ecg_mean.coords,
            "band": bands.band,
            "chunk": variable("chunk", chunks, "1", f"chunk of {CHUNK} draws"),
            "power": variable("power", [1, 2, 3, 4], "1", "power"),
        },
    )


def gather_batches(batches: list[xr.Dataset], forward: xr.Dataset) -> xr.Dataset:
    merged = xr.concat(batches, "chunk").sortby("chunk")
    sums, chunks = merged.power_sum.values, merged.sizes["chunk"]
    draws, nominal = chunks * CHUNK, forward.ecg_nominal.values
    shift, variance, fourth = _central(sums.sum(axis=0) / draws)
    std = np.sqrt(variance)
    std_error = np.sqrt((fourth - variance**2).clip(0) / draws) / np.where(std > 0, 2 * std, np.inf)

    # The error of every disjoint set of 1, 2, 4, … chunks, as a root mean square.
    counts, errors = 2 ** np.arange(chunks.bit_length()), []
    for count in counts:
        sets = sums[: chunks // count * count].reshape(-1, count, *sums.shape[1:]).sum(axis=1)
        shifts, variances, _ = _central(sets.swapaxes(0, 1) / (count * CHUNK))
        misses = nominal + shifts - forward.ecg_mean.values, np.sqrt(variances) - forward.ecg_std.values
        errors.append([np.sqrt(np.mean(miss**2, axis=(0, 3))) for miss in misses])
    of_mean, of_std = np.swapaxes(errors, 0, 1)
    dims, coverage = "placement lead time", merged.within.values.sum(axis=0) / draws
    return xr.Dataset(
        {
            "ecg_mean": variable(dims, nominal + shift, "mV", "sample mean"),
            "ecg_std": variable(dims, std, "mV", "sample standard deviation"),
            "ecg_mean_error": variable(dims, std / np.sqrt(draws), "mV", "standard error of the mean"),
            "ecg_std_error": variable(dims, std_error, "mV", "standard error of the std"),
            "coverage": variable(f"band {dims}", coverage, "1", "share of the draws in the band"),
            "mean_miss": variable("count placement lead", of_mean, "mV", "RMS error of the mean"),
            "std_miss": variable("count placement lead", of_std, "mV", "RMS error of the std"),
        },
        {
            **forward.ecg_mean.coords,
            "band": merged.band,
            "count": variable("count", counts * CHUNK, "1", "number of draws"),
        },
        {"draws": draws, "batch_seconds": sum(batch.attrs.get("seconds", 0) for batch in batches)},
    )


def _central(raw: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, and the second and fourth central moments."""
    m1, m2, m3, m4 = raw
    return m1, (m2 - m1**2).clip(0), m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
