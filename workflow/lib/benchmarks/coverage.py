"""How often a calibration's intervals, and a pacing site's region, hold a simulated truth.

python -m benchmarks.coverage STUDY KIND...

The study has a beat by name, the placement `routine`, and for `ignored` a placement `still` of std
0. The constants of the method were chosen on the seeds from 100 on.
"""

import warnings
from argparse import ArgumentParser
from typing import cast

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from benchmarks.truths import Truth, Truths
from ecguq.activation.conduction import Conduction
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

KINDS = "prior", "ignored", "outside", "paced"
WRONG = {"velocity": [75, 22], "endocardial_velocity": 200}  # cm/s, of the paced truths


def drawn(truths: Truths, family: Excitations, kind: str, seed: int) -> Truth:
    """Return a truth for a calibration. `ignored` has those of `prior`."""
    if kind in ("prior", "ignored"):
        return truths.from_prior(family, np.random.default_rng([seed, 0]))
    return truths.from_outside(family, np.random.default_rng([seed, 1]))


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
        "QRS error, %": 100 * found.origin_error.item(),
        "held, %": 100 * found.origin_region[voxel].item(),
        "error, cm": float(np.linalg.norm(found.origin.values - site)),
        "region, cm³": found.origin_volume.item(),
    }


def main(path: str, kinds: list[str], seeds: range, threads: int) -> None:
    given = load_study(path).settings
    own = {key: value for key, value in given.items() if key not in ("uncertain", "sweep")}
    own["calibrate"] = checked_section("calibrate", dict(given.get("calibrate", {})))
    own["measured"] = {"file": "", "placement": "routine"}
    study = cast(StudySettings, own | {"time": {"start": 0, "stop": 260, "step": 1}})  # no T wave
    pipeline, truths = Pipeline(study, threads), Truths(study, "routine", threads)
    conduction = Conduction(ForwardModel.from_dataset(pipeline["lead_fields"]).muscle)

    def scores(kind: str, seed: int) -> dict[str, float]:
        if kind == "paced":
            source = cast(SourceSettings, study["source"] | WRONG)
            truth, site = truths.paced(source, np.random.default_rng([seed, 3]))
            return located(pipeline, truth.beat, site, threads)
        aligned = ranges_of(study | {"measured": {"file": "", "shift": 0}})
        truth = drawn(truths, Excitations(pipeline["atlas"], aligned, conduction), kind, seed)
        return calibrated(pipeline, truth, "still" if kind == "ignored" else "routine", threads)

    for kind in kinds:
        rows = []
        for seed in seeds:
            rows.append(row := scores(kind, seed))
            print(kind, seed, {name: round(float(row[name]), 2) for name in row}, flush=True)
        for name in rows[0]:
            values = np.array([row[name] for row in rows])
            least, median, most = np.nanpercentile(values, [0, 50, 100])
            print(f"{name}: mean {np.nanmean(values):.2f}, median {median:.2f}", end=", ")
            print(f"from {least:.2f} to {most:.2f}", flush=True)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("kinds", nargs="+", choices=KINDS)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 20], metavar=("FIRST", "STOP"))
    parser.add_argument("--threads", type=int, default=2)
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    main(asked.study, asked.kinds, range(*asked.seeds), asked.threads)
