"""A study's lead fields, with the weights that turn their signals into an ECG."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import heart_of
from ecguq.conductor.matrices import Conductor
from ecguq.lead_fields.columns import column_loads, column_weights
from ecguq.lead_fields.errors import Errors
from ecguq.lead_fields.inputs import InputChanges
from ecguq.lead_fields.modes import mode_weights, solve_modes
from ecguq.lead_fields.solving import SMALL_LOAD, Fields, Share, labels_of, mean_loads, merge
from ecguq.placement.densities import Densities
from ecguq.storage.netcdf import compact, variable
from ecguq.study.leads import MAPS
from ecguq.study.sections import StudySettings


def solve_lead_fields(
    anatomy: Body,
    body: Body,
    conductor: Conductor,
    marginals: Densities,
    study: StudySettings,
    factor: xr.Dataset | None = None,
    shares: list[xr.Dataset] | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """Return the variables of `lead_fields.nc`: the solves, their weights and the heart as given.

    `body` is the `anatomy` after any refinement. `shares` are the solves, if other jobs have
    made them already.
    """
    shares = shares or [solve_share(body, conductor, marginals, study, factor, threads=threads)]
    heart = conductor.heart_dataset().assign(heart_of(anatomy.mesh, study).pack())
    return _with_weights(merge(shares), heart, marginals, factor, study)


def solve_share(
    body: Body,
    conductor: Conductor,
    marginals: Densities,
    study: StudySettings,
    factor: xr.Dataset | None = None,
    number: int = 0,
    of: int = 1,
    threads: int = 1,
) -> xr.Dataset:
    """Solve job `number` of `of`: the columns of a Cholesky `factor`, or without one the modes."""
    share = Share(number, of)
    used = np.flatnonzero(marginals.weights(study["leads"]).values.any(axis=0)).tolist()
    loads = mean_loads(marginals, share.take(used), reference=used[0])
    with ThreadPoolExecutor(threads) as pool:
        errors = Errors(body, conductor, study, pool) if study["mesh_error"] else None
        # A mode's load is small, and its signal need be no more exact than a nominal one.
        fields = Fields(conductor, conductor.solver(study["solver"], threads, SMALL_LOAD), pool)
        nominal = fields.queue(
            {own: loads.pop(own) for own in list(loads) if own.kind == "nominal"}
        )
        further: list[Errors | InputChanges] = []
        if "uncertain" in study:
            further.append(InputChanges(body, fields, nominal, marginals, study, pool))
        if errors:
            errors.start(fields, nominal, marginals, used[0])
            further.append(errors)
        if factor is None:
            solve_modes(fields, loads, marginals, share.take(used), study["modes"]["tolerance"])
        else:
            fields.solve(loads | column_loads(factor, conductor.bulk.shape[0], share))
        for block in nominal:
            block.fields.result()
        variables = {name: array for part in further for name, array in part.variables().items()}
    return fields.to_dataset().assign(variables)


def _with_weights(
    fields: xr.Dataset,
    heart: xr.Dataset,
    marginals: Densities,
    factor: xr.Dataset | None,
    study: StudySettings,
) -> xr.Dataset:
    weights = marginals.weights(study["leads"])
    listed = labels_of(fields)
    nominal = np.zeros((len(weights), len(listed)))
    shift = np.zeros((len(marginals.placements), *nominal.shape))
    for f, label in enumerate(listed):
        if label.kind == "nominal":
            nominal[:, f] = weights.values[:, label.owner]
        elif label.kind == "shift":
            shift[label.placement, :, f] = weights.values[:, label.owner]
    covariance = (
        mode_weights(listed, marginals, weights.values, study["leads"] in MAPS)
        if factor is None
        else column_weights(listed, factor, nominal + shift)
    )
    gathered = (
        xr.merge([fields, heart, covariance, marginals.summary], compat="equals", join="exact")
        .assign(
            lead_weight=weights,
            nominal_weight=variable("lead field", nominal, "1", "gives ecg_nominal"),
            mean_weight=variable("placement lead field", nominal + shift, "1", "gives ecg_mean"),
        )
        .assign_attrs(heart.attrs, method=study["method"])
    )
    return compact(gathered) if study["leads"] in MAPS else gathered
