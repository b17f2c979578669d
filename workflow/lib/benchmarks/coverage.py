"""How often a calibration's intervals, and a pacing site's region, hold a simulated truth.

python -m benchmarks.coverage STUDY KIND [COUNT]

The study has a beat by name, the placement `routine`, and for `ignored` a placement `still` of std
0. KIND is one of `KINDS`. The constants of the method were chosen on the seeds from 100 on.
"""

import sys
import warnings
from typing import cast

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from benchmarks.truths import Truth, Truths
from ecguq.forward import ForwardModel
from ecguq.geometry.mesh import lumped_mass
from ecguq.inference.calibrate.problem import ranges_of
from ecguq.inference.fitting.excitations import Excitations
from ecguq.inference.localise.origin import find_origin
from ecguq.pipeline.walk import Pipeline
from ecguq.study.load import load_study
from ecguq.study.schema import checked_section
from ecguq.study.sections import SourceSettings, StudySettings
from ecguq.types import Floats

KINDS = "prior", "ignored", "outside", "anywhere", "paced"
WRONG = {"velocity": [75, 22], "endocardial_velocity": 200}  # cm/s, of the paced truths


def drawn(truths: Truths, family: Excitations, kind: str, seed: int) -> Truth:
    """Return a truth for a calibration. `ignored` has those of `prior`."""
    if kind in ("prior", "ignored"):
        return truths.from_prior(family, np.random.default_rng([seed, 0]))
    is_near = kind == "outside"
    return truths.from_outside(family, np.random.default_rng([seed, 2 - is_near]), is_near)


def calibrated(pipeline: Pipeline, truth: Truth, placement: str, threads: int) -> dict[str, float]:
    """Score a calibration's map over the muscle. `pipeline` has made the atlas."""
    study = pipeline.study | {"measured": {"file": "", "placement": placement}}
    found = Pipeline(study, threads, **pipeline.made, measured=truth.beat)["calibration"]
    true = truth.activation + found.attrs["shift"]
    lower, mean, upper = (found[f"activation_{end}"].values for end in ("lower", "mean", "upper"))
    mass = lumped_mass(found.heart_points.values, found.heart_cells.values)
    return {
        "RMS error, ms": np.sqrt(np.average((mean - true) ** 2, weights=mass)),
        "mean error, ms": np.average(abs(mean - true), weights=mass),
        "nodes held, %": 100 * np.mean((lower <= true) & (true <= upper)),
        "width, ms": np.mean(upper - lower),
        "QRS error, %": 100 * found.qrs_error.item(),
        "fits, %": 100 * found.fits.item(),
    }


def located(pipeline: Pipeline, beat: xr.Dataset, site: Floats, threads: int) -> dict[str, float]:
    """Score the search for a paced beat's site."""
    model = ForwardModel.from_dataset(pipeline["lead_fields"])
    found = find_origin(pipeline["anatomy"], model, beat, pipeline.study, threads)
    voxel = KDTree(found.voxel_position.values).query(site)[1]
    return {
        "fits, %": 100 * found.origin_fits.item(),
        "held, %": 100 * found.origin_region[voxel].item(),
        "error, cm": float(np.linalg.norm(found.origin.values - site)),
        "region, cm³": found.origin_volume.item(),
    }


def main(path: str, kind: str, count: str = "20", threads: int = 2) -> None:
    given = load_study(path).settings
    own = {key: value for key, value in given.items() if key not in ("uncertain", "sweep")}
    own["calibrate"] = checked_section("calibrate", dict(given.get("calibrate", {})))
    own["measured"] = {"file": "", "placement": "routine"}
    study = cast(StudySettings, own | {"time": {"start": 0, "stop": 260, "step": 1}})  # no T wave
    pipeline, truths, rows = Pipeline(study, threads), Truths(study, "routine", threads), []
    for seed in range(int(count)):
        if kind == "paced":
            source = cast(SourceSettings, study["source"] | WRONG)
            truth, site = truths.paced(source, np.random.default_rng([seed, 3]))
            rows.append(located(pipeline, truth.beat, site, threads))
        else:
            aligned = ranges_of(study | {"measured": {"file": "", "shift": 0}})
            truth = drawn(truths, Excitations(pipeline["atlas"], aligned), kind, seed)
            placement = "still" if kind == "ignored" else "routine"
            rows.append(calibrated(pipeline, truth, placement, threads))
        print(seed, {name: round(float(value), 1) for name, value in rows[-1].items()}, flush=True)
    for name in rows[0]:
        values = [row[name] for row in rows]
        print(f"{name}: mean {np.nanmean(values):.1f}, median {np.nanmedian(values):.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:4])  # type: ignore[arg-type]
