"""The electrodes' given positions, moved onto the mesh."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ecguq.anatomy.body import Body
from ecguq.errors import InputError
from ecguq.formats.electrodes import read_electrodes
from ecguq.geometry.locate import Locator
from ecguq.placement.charts import Chart, Contour, Interior, Surface
from ecguq.study.leads import find_electrode
from ecguq.types import Floats, Settings
from ecguq.units import CM_PER

FARTHEST = 2.0  # cm from the skin; a tenth of the body's diagonal if that is less


@dataclass(frozen=True)
class Electrode:
    name: str
    position: Floats  # on the skin, or inside the body
    offset: float  # how far the given position was from there
    inside: bool


class Electrodes:
    def __init__(self, body: Body, study: Settings) -> None:
        self.body, self._up = body, np.array(study["anatomy"]["up"], float)
        settings = study["electrodes"]
        self.names, given, unit = _given_positions(body, settings)
        inside = np.zeros(len(given), bool)
        for name in settings.get("inside", []):
            inside[find_electrode(name, self.names, "electrodes.inside")] = True

        self._skin = Locator(body.mesh.points, body.skin)
        self._inside = inside
        self._diagonal = float(np.linalg.norm(np.ptp(body.mesh.points[body.skin.ravel()], axis=0)))
        self._farthest = settings.get("max_distance", min(FARTHEST, self._diagonal / 10))
        if fault := self._misfit(given):
            fitting = [u for u in CM_PER if not self._misfit(given * CM_PER[u] / CM_PER[unit])]
            raise InputError(
                f"electrodes: {fault} with positions in {unit}. "
                + (
                    f"They would fit in {fitting[0]}: set electrodes.unit, or check anatomy.unit."
                    if fitting
                    else "Correct the position or anatomy.unit, list the electrode under "
                    "electrodes.inside, or raise electrodes.max_distance."
                )
            )
        positions, offsets = self._project(given)
        self.all = list(map(Electrode, self.names, positions, offsets, inside))

    def chart(self, electrode: Electrode, reach: float) -> Chart:
        """The map from the electrode's displacements, up to `reach` long, to the mesh."""
        points, skin = self.body.mesh.points, self.body.skin
        if electrode.inside:
            return Interior(self._volume, electrode.position)
        if self.body.mesh.dimension == 2:
            return Contour(points, skin, self._skin, electrode.position)
        return Surface(points, skin, self._skin, electrode.position, self._up, reach)

    @cached_property
    def _volume(self) -> Locator:
        return Locator(self.body.mesh.points, self.body.mesh.cells)

    def _project(self, given: Floats) -> tuple[Floats, Floats]:
        positions = self._skin(given).basis @ self.body.mesh.points
        if self._inside.any():
            within = self._volume(given[self._inside])
            positions[self._inside] = within.basis @ self.body.mesh.points
        return positions, np.linalg.norm(positions - given, axis=1)

    def _misfit(self, given: Floats) -> str | None:
        _, offsets = self._project(given)
        worst = offsets.argmax()
        if offsets[worst] > self._farthest:
            return (
                f"'{self.names[worst]}' is {offsets[worst]:.3g} cm from the skin "
                f"(the limit is {self._farthest:.2g} cm)"
            )
        # Too small a unit draws all electrodes to the origin, which may well lie on the skin.
        span, from_origin = np.linalg.norm(np.ptp(given, axis=0)), abs(given).max()
        if max(span, from_origin) < self._diagonal / 200 and not self._inside.all():
            return (
                f"all lie within {span:.2g} cm of each other on a body of {self._diagonal:.3g} cm"
            )
        return None


def _given_positions(body: Body, settings: Settings) -> tuple[list[str], Floats, str]:
    """Names, positions in cm, and the unit that they were given in."""
    unit = settings.get("unit", body.unit)
    if "file" in settings:
        path = Path(settings["file"])
        table = read_electrodes(path, settings.get("names"))
        unit = settings.get("unit", table.unit or body.unit)
        if table.unit not in (None, unit):
            raise InputError(
                f"electrodes.unit: is {unit}, but {path} says {table.unit}. Correct one of them."
            )
        if table.nodes is not None:
            count = len(body.mesh.points)
            if table.nodes.max() >= count:
                raise InputError(
                    f"electrodes.file: {path} names node {table.nodes.max()}, but the mesh has "
                    f"{count} nodes, counted from 0. Use the table made for this mesh."
                )
            return table.names, body.mesh.points[table.nodes], unit
        assert table.positions is not None
        given = dict(zip(table.names, table.positions.tolist()))
    else:
        given = settings["positions"]
    positions = [body.position(at, f"electrodes: '{name}'", unit) for name, at in given.items()]
    return list(given), np.array(positions), unit
