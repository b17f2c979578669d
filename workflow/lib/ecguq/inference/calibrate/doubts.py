"""What speaks against a calibration: a wave that it misses, or conditions that are unlikely."""

import numpy as np
import xarray as xr
from scipy.stats import norm

from ecguq.inference.calibrate.runs import GAIN
from ecguq.inference.fitting.recording import FITS
from ecguq.ledger import warn
from ecguq.storage.netcdf import labels, variable
from ecguq.types import Floats

MISSED = 0.4  # the relative RMS error beyond which one lead, or the T wave, counts as missed
FALSE_ALARM = 0.01  # the chance that any condition from the prior is called unlikely


def judge(found: xr.Dataset, input_sizes: Floats) -> xr.Dataset:
    """Return a calibration with its verdicts, and warn of those that are bad."""
    verdicts = {
        "fits": variable("", found.qrs_error <= FITS, "1", "whether the ensemble fits the QRS"),
        "t_wave_fits": variable("", found.t_wave_error <= MISSED, "1", "the same for the T wave"),
    }
    found = found.assign(verdicts | _conditions(found, input_sizes))
    if not found.fits:
        warn(
            "no-fit",
            f"calibrate: no beat of this family fits. The fitted QRS is {found.qrs_error:.0%} from "
            "the recorded one, so the maps say nothing of this heart. Check the cables and the "
            "electrodes, try another source.beat, or widen calibrate.ranges.",
        )
        return found
    if found.unlikely.any():
        worst = found.isel(condition=np.argmax(abs(found.condition_mean.values)))
        warn(
            "unlikely-fit",
            f"calibrate: the beats fit only with '{worst.condition.item()}' at "
            f"{abs(worst.condition_mean):.1f} stds from its expected value, so the maps may be "
            "wrong. Look for swapped cables, and check the recording's unit and the electrodes' "
            "positions.",
        )
    if found.t_wave_error > MISSED:
        warn(
            "t-wave",
            f"calibrate: the fitted T wave is {found.t_wave_error:.0%} from the recorded one, so "
            "the durations are not this heart's. Check the cables, raise calibrate.particles, or "
            "widen calibrate.ranges.",
        )
    return found


def _conditions(found: xr.Dataset, input_sizes: Floats) -> dict[str, xr.Variable]:
    """Return the gain and the uncertain inputs, in stds of their priors.

    A member's gain includes what the inputs do to the ECG's size, so its prior does too.
    """
    std = np.hypot(GAIN[1], np.linalg.norm(input_sizes))
    scores = np.c_[(np.log(found.gain.values) - GAIN[0]) / std, found.input_value.values]
    mean, limit = scores.mean(axis=0), norm.isf(FALSE_ALARM / 2 / scores.shape[1])
    names = ["gain", *found.input.values.tolist()]
    return {
        "condition": labels("condition", names, "the gain, or an uncertain input"),
        "condition_mean": variable("condition", mean, "1", "over the members, in the prior's stds"),
        "unlikely": variable("condition", abs(mean) > limit, "1", "whether the prior excludes it"),
    }
