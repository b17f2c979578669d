"""ECGs with displaced electrodes in bulk, as training data."""

import json

import numpy as np
import xarray as xr

from ecguq.ecg.displaced import one_placement, require_modes, sampled_leads
from ecguq.ecg.input_spread import member_changes
from ecguq.errors import InputError
from ecguq.placement.displacements import Displacements, Movers
from ecguq.storage.netcdf import variable
from ecguq.study.leads import find_electrode, standard_name
from ecguq.types import Floats

MOST_VALUES = 2e9  # of one result, which then takes 8 GB
AT_ONCE = 2**22  # values in a block of draws


def sample_ecgs(
    ecg: xr.Dataset, count: int, placement: str | None = None, seed: int | None = 0
) -> xr.DataArray:
    """Draw ECGs whose electrodes are displaced at random by a placement. It needs no solve.

    Their mean and std tend to `ecg_mean` and `ecg_std`. The study's `uncertain` inputs stay fixed.
    With `source.ensemble`, each ECG is that of a member drawn at random, which adds their spread.

    Parameters
    ----------
    ecg : xarray.Dataset
        The result of `compute_ecg` or `LeadFields.moments`, or an opened `ecg.nc`. Its study must
        have `method: modes`, which is the default.
    count : int
        The number of ECGs.
    placement : str, optional
        The name of one of the ECG's placements. It may be left out if there is only one.
    seed : int or None
        The seed of the draws, which are new for each one. None takes a seed at random.

    Returns
    -------
    xarray.DataArray, dimensions (draw, lead, time)
        The ECGs in mV, in single precision. Each electrode's displacement in cm is a coordinate
        along `draw` for each direction: `V1_around` and `V1_up` on the skin, `V1_along` in 2-D,
        and `V1_x`, `V1_y` and `V1_z` inside the body. An ensemble adds the coordinate `member`.

    Examples
    --------
    >>> import ecguq
    >>> draws = ecguq.sample_ecgs(ecguq.compute_ecg("torso"), 1000, "routine", seed=1)
    >>> draws.dims, round(float(draws.V1_up.mean()))
    (('draw', 'lead', 'time'), 2)
    """
    require_modes(ecg)
    ecg = one_placement(ecg, placement)
    shape = ecg.ecg_nominal.shape
    if not isinstance(count, int | np.integer) or not 1 <= count <= MOST_VALUES / np.prod(shape):
        most = int(MOST_VALUES / np.prod(shape))
        raise InputError(f"count: is {count!r}. Give 1 to {most:,}; for more, change the seed.")
    if not (seed is None or (isinstance(seed, int | np.integer) and seed >= 0)):
        raise InputError(f"seed: is {seed!r}. Give a whole number from 0 up, or None.")
    random = np.random.default_rng(seed)
    moved = _displacements(ecg, count, random)
    needed = ["ecg_nominal", "potential_polynomial", "displacement_mean", "displacement_std"]
    model = ecg[[*needed, "term_exponent", "lead_weight"]].load()
    values, size = np.empty((count, *shape), np.float32), max(1, AT_ONCE // np.prod(shape))
    for start in range(0, count, size):
        some = ("electrode", "draw", "direction"), moved[:, start : start + size]
        for k, lead in enumerate(sampled_leads(model.assign(displacement_sample=some))):
            values[start : start + size, k] = lead.T
    coords = {"lead": ecg.lead.variable, "time": ecg.time.variable}
    if len(changes := member_changes(ecg)):
        members = random.integers(len(changes), size=count)
        for k, change in enumerate(changes):
            values[members == k] += change
        coords["member"] = variable("draw", members, "1", "member of the ensemble, from 0")
    for name, own, ways, inside in zip(
        ecg.electrode.values, moved, ecg.electrode_directions.values, ecg.electrode_inside.values
    ):
        for way, along in zip(
            "xyz"[:ways] if inside else ["around", "up"] if ways > 1 else ["along"], own.T
        ):
            coords[f"{name}_{way}"] = variable("draw", along, "cm", "displacement")
    return xr.DataArray(
        variable("draw lead time", values, "mV", "ECG as displaced"), coords, name="ecg"
    )


def _displacements(ecg: xr.Dataset, count: int, random: np.random.Generator) -> Floats:
    """Draw the displacements of one placement in cm, as (electrode, draw, direction)."""
    name, names = str(ecg.placement.values), ecg.electrode.values.tolist()
    settings = json.loads(ecg.attrs.get("settings", "{}")).get("placements", {}).get(name)
    if not settings or "file" in settings or settings.get("density") == "nodal":
        # Such a law needs its table or its mesh, so the draws that were stored stand for it.
        return ecg.displacement_sample.values[:, random.integers(ecg.sizes["draw"], size=count)]

    def numbers(given: list[str], key: str) -> list[int]:
        kept = set(map(standard_name, names))  # one that is off the mesh was left out
        return sorted(
            {find_electrode(own, names, key) for own in given if standard_name(own) in kept}
        )

    inside = ecg.electrode_inside.values.astype(bool)
    law = Displacements(
        Movers(names, ecg.electrode_directions.values, inside, numbers), name, settings
    )
    width = ecg.sizes["direction"]
    return np.array(
        [np.pad(own, [(0, 0), (0, width - own.shape[1])]) for own in law.draw(random, count)]
    )
