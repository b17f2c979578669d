"""VTU files, in the unit and node order of the user's mesh."""

import numpy as np
import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.geometry.mesh import lumped_mass, submesh
from ecguq.placement.densities import Densities
from ecguq.report.fields import nodal_density, on_body
from ecguq.storage.vtu import write_vtu
from ecguq.types import Floats
from ecguq.units import CM_PER


def write_lead_fields(body: Body, fields: xr.Dataset, densities: Densities, path: str) -> None:
    """Write the lead fields on the whole mesh, with the densities of electrodes inside the body."""
    weights = [
        ("nominal", fields.nominal_weight),
        *zip(map("expected, {}".format, densities.placements), fields.mean_weight),
    ]
    if "mode_field" in fields:  # a map has hundreds of leads
        weights = weights[:1]
    arrays = {
        f"{lead} ({kind})": values
        for kind, weight in weights
        for lead, values in zip(fields.lead.values, on_body(fields, weight))
    }
    if densities.summary.electrode_inside.any():
        arrays |= _densities(densities, lumped_mass(body.mesh.points, body.mesh.cells), inside=True)
    write_vtu(
        path, body.mesh.points / CM_PER[body.unit], body.mesh.cells, arrays, {"tag": body.mesh.tags}
    )


def write_densities(body: Body, densities: Densities, path: str) -> None:
    """Write the skin, with the density of each skin electrode under each placement."""
    nodes, facets = submesh(body.skin)
    arrays = _densities(densities, lumped_mass(body.mesh.points, body.skin), inside=False)
    points = body.mesh.points[nodes] / CM_PER[body.unit]
    write_vtu(path, points, facets, {name: values[nodes] for name, values in arrays.items()})


def write_ventricles(ventricles: xr.Dataset, path: str) -> None:
    """Write the heart with its surfaces and coordinates, its nodes' numbers and any fibres."""
    arrays = {
        str(name): a.values for name, a in ventricles.variables.items() if a.dims == ("node",)
    }
    fibres = {"fibres": ventricles.fibres.values} if ventricles.fibres.any() else {}
    points = ventricles.points.values / CM_PER[ventricles.unit]
    write_vtu(path, points, ventricles.cells.values, arrays, fibres)


def write_calibration(calibration: xr.Dataset, path: str) -> None:
    """Write the heart with the mean activation map, its interval, and the central member's map."""
    arrays = {name: calibration[f"activation_{name}"].values for name in ("mean", "lower", "upper")}
    arrays["central"] = calibration.activation.values[calibration.central_member.item()]
    arrays = {f"activation_{name}": values for name, values in arrays.items()}
    points = calibration.heart_points.values / CM_PER[calibration.unit]
    write_vtu(
        path, points, calibration.heart_cells.values, arrays | {"node": calibration.node.values}
    )


def _densities(densities: Densities, measure: Floats, inside: bool) -> dict[str, Floats]:
    return {
        f"{densities.electrodes[e]} (density, {name})": nodal_density(
            placement.marginals[e], measure
        )
        for name, placement in densities.placements.items()
        for e in np.flatnonzero(densities.summary.electrode_inside.values == inside)
    }
