"""A study in one process, without Snakemake."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

from ecguq.api.lead_fields import LeadFields
from ecguq.errors import InputError
from ecguq.ledger import Ledger
from ecguq.paths import portable
from ecguq.pipeline.cost import estimate_cost, warn_if_costly
from ecguq.pipeline.walk import Pipeline
from ecguq.storage.netcdf import stamp
from ecguq.study.load import load_study, naming
from ecguq.study.roles import kind_of


def solve_lead_fields(study: str | Path, *, threads: int = 1) -> LeadFields:
    """Mesh a study's anatomy and solve its lead fields, in this process.

    The lead fields serve any source. Of the study's own, they keep only the depth in the wall that
    `source.depth` names.

    Parameters
    ----------
    study : str or Path
        A study's YAML file, or the name of a shipped study such as "torso".
    threads : int
        How many threads solve at once.

    Returns
    -------
    LeadFields

    Raises
    ------
    InputError
        If the study or one of its files cannot be used.

    Examples
    --------
    >>> import ecguq
    >>> ecguq.solve_lead_fields("torso", threads=2)
    <LeadFields: ... solves on a 3-D mesh of ... nodes, by modes>...
    """
    return LeadFields(_make("lead_fields", study, threads))


def compute_ecg(study: str | Path, *, threads: int = 1) -> xr.Dataset:
    """Return a study's ECG, with its mean and spread under each placement of the electrodes.

    The result is what `ecguq run` writes to `ecg.nc`. It is computed in this process, with no
    report, `checks` or sweep, and nothing is kept on disk.

    Parameters
    ----------
    study : str or Path
        A study's YAML file, or the name of a shipped study such as "torso".
    threads : int
        How many threads solve at once. With two or more, a further one computes a beat from sites
        beside them.

    Returns
    -------
    xarray.Dataset
        Its coordinates `lead`, `electrode` and `placement` are names, and `time` is in ms. A
        placement is one of the study's probability distributions of the electrodes' positions. The
        attribute `warnings` lists any warnings, as JSON. The chief variables are in mV:

        - `ecg_nominal` (lead, time) has every electrode at its given position.
        - `ecg_mean` and `ecg_std` (placement, lead, time) are its moments under each placement.
        - `ecg_mode` (placement, mode, lead, time) is a factor of the covariance: that of two
          samples is the sum over the modes of their product. A map of many leads has none.
        - `ecg_mesh_error` (lead, time) estimates the error that the mesh causes, and
          `ecg_activation_error` that of an activation map from `source.sites`.
        - With `uncertain` in the study, `ecg_input_std` (cause, lead, time) is the std from each
          of its keys, and `ecg_total_std` (placement, lead, time) adds the placement's. An
          ensemble as the source is a further cause, "calibration".

        Each other variable has a `long_name` and `units`.

    Raises
    ------
    InputError
        If the study or one of its files cannot be used.

    Examples
    --------
    >>> import ecguq
    >>> ecg = ecguq.compute_ecg("torso")
    >>> v2 = ecg.sel(placement="routine", lead="V2")
    >>> lower, upper = v2.ecg_mean - 1.96 * v2.ecg_std, v2.ecg_mean + 1.96 * v2.ecg_std
    >>> lower.dims, bool((lower <= upper).all())
    (('time',), True)
    """
    return _make("ecg", study, threads)


def _make(stage: str, given: str | Path, threads: int) -> xr.Dataset:
    """Return one stage of a study as the workflow would store it, with its warnings."""
    if threads < 1:
        raise InputError(f"threads: is {threads}. Give 1 or more.")
    study = load_study(given)
    if kind_of(study.settings) == "cohort":
        raise InputError(f"{study.path}: is a cohort, with no ECG of its own. Use `ecguq run`.")
    accept, folder = study.settings.get("accept", []), study.path.parent
    with naming(study.path), Ledger(accept, folder).opened() as ledger, TemporaryDirectory() as tmp:
        unchecked = study.settings | {"checks": {"forward": False, "every": 1}}
        warn_if_costly(estimate_cost([unchecked]), accept)
        result = Pipeline(study.settings, threads, Path(tmp))[stage]
    settings = portable(json.loads(result.settings), folder)
    return stamp(result, settings).assign_attrs(ledger.attributes())
