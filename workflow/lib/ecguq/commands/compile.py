"""`ecguq compile`: a tiny study, for the kernels that numba compiles and keeps on the way."""

import warnings

from ecguq.pipeline.walk import Pipeline
from ecguq.study.load import load_study


def compile_kernels() -> None:
    """Compile what a 3-D study with a beat from sites needs."""
    study = load_study("torso").settings
    study["anatomy"]["torso"] |= {"heart_size": 1.5, "chest_size": 6}
    study["placements"] = {"careful": study["placements"]["careful"]}
    study["solver"]["method"] = "multigrid"  # as on a mesh of a real size
    study["time"]["step"] = 20
    with warnings.catch_warnings(action="ignore"):  # of so coarse a mesh
        Pipeline(study)["ecg"]
