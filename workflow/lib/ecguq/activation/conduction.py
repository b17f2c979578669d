"""From sites and conduction velocities to an activation map, by the eikonal equation.

The activation time τ obeys √(D∇τ·∇τ) = 1, where √D is the velocity along and across the fibres.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ecguq.activation.extrapolation import Extrapolation, difference
from ecguq.activation.regions import Region
from ecguq.anatomy.tissues import Tensors, pair, require_fibres
from ecguq.geometry.boundary import owned_boundary
from ecguq.geometry.mesh import submesh
from ecguq.heart.myocardium import Myocardium
from ecguq.types import Floats, Ints

if TYPE_CHECKING:  # the solvers compile kernels, and a map from a file needs none
    from ecguq.activation.eikonal import Eikonal
    from ecguq.activation.first_order import FirstOrder

CM_PER_MS = 1e-3  # in one cm/s
KEPT = 3  # divisions into regions whose solvers stay in memory


@dataclass(frozen=True)
class Excitation:
    """Where and when fronts start, and how fast they travel."""

    sites: Floats  # (site, axis) in cm; each front starts at the nearest point of the muscle
    times: Floats  # (site,) in ms
    velocity: float | list[float]  # in cm/s, or along and across the fibres
    endocardial_velocity: float | None = None  # of a fast sheet, for the Purkinje network
    eikonal: str = "marching"  # or first-order, or heat, the paper's method
    accuracy: float | None = None  # of the ECG, which the default solver then aims for
    regions: tuple[Region, ...] = ()  # those that have a velocity of their own

    @property
    def has_sheet(self) -> bool:
        return any([self.endocardial_velocity, *(own.endocardial_velocity for own in self.regions)])

    @property
    def velocities(self) -> Floats:
        """√D in cm/ms, along and across the fibres, for each medium.

        The muscle is medium 0 and its endocardium medium 1, and each region adds two more.
        """
        rows, parts = [], list[Excitation | Region]([self, *self.regions])
        for part in parts:
            muscle = pair(part.velocity or self.velocity)
            rows += [muscle, pair(part.endocardial_velocity or muscle.min())]
        return CM_PER_MS * np.array(rows)

    def region_of(self, heart: Myocardium) -> Ints:
        """Return each cell's region, counted from 1. The rest has 0, and a scar −1."""
        number = np.zeros(len(heart.cells), np.int8)
        for k, region in enumerate(self.regions, 1):
            number[region.cells] = -1 if region.is_scar else k
        return number

    def require_of(self, heart: Myocardium, section: str) -> None:
        """Refuse a heart without the fibres or depth that these need. `section` prefixes keys."""
        require_fibres(heart.fibres, np.ptp(self.velocity) > 0, f"{section}velocity")
        for region in self.regions:
            differs = region.cells & (np.ptp(region.velocity or 0) > 0)
            require_fibres(heart.fibres, differs, f"a velocity in {section}regions")
        if self.has_sheet:
            heart.depth(f"{section}endocardial_velocity")


class Conduction:
    """A heart in which to solve the eikonal equation. Its geometry is prepared at the first use."""

    def __init__(self, heart: Myocardium) -> None:
        self.heart, self._media = heart, lru_cache(KEPT)(partial(_Media, heart))

    def __call__(self, excitation: Excitation) -> Floats:
        """Return the activation time τ of each node in ms; infinite where no front arrives."""
        if excitation.eikonal == "heat":
            return self._by_heat(excitation)
        media = self._media_of(excitation)
        if excitation.eikonal == "first-order":
            return media.by_first_order(excitation)
        return media.extrapolation(excitation).map

    def with_error(self, excitation: Excitation) -> tuple[Floats, Floats]:
        """Return the same times, and the estimate of them less those of a converged map."""
        extrapolation = self._media_of(excitation).extrapolation(excitation)
        fired = extrapolation.map if excitation.eikonal == "marching" else self(excitation)
        return fired, difference(fired, extrapolation.converged())

    def _media_of(self, excitation: Excitation) -> "_Media":
        regions = excitation.region_of(self.heart).tobytes() if excitation.regions else None
        return self._media(regions, excitation.has_sheet)

    def _by_heat(self, excitation: Excitation) -> Floats:
        """A study that asks for the heat method has only one site."""
        from ecguq.activation.heat_method import heat_method

        heart = self.heart
        along, across = np.outer(excitation.velocities[0], np.ones(len(heart.cells)))
        node = int(heart.locator(excitation.sites).basis.toarray().argmax())
        tensors = Tensors(along, across, heart.fibres)
        return excitation.times[0] + heat_method(heart.points, heart.cells, tensors, node)


def endocardium(heart: Myocardium) -> tuple[Ints, Ints]:
    """Return the facets that carry the fast sheet, and the cell of each."""
    facets, owners = owned_boundary(heart.points, heart.cells)
    is_inner = heart.depth("endocardial_velocity")[facets].max(axis=1) < 1e-6
    return facets[is_inner], owners[is_inner]


class _Media:
    """The solvers for one division of the heart into regions, with a fast endocardium or none."""

    def __init__(self, heart: Myocardium, regions: bytes | None, has_sheet: bool) -> None:
        region = np.frombuffer(regions or bytes(len(heart.cells)), np.int8).astype(int)
        facets, owners = heart.cells[:0, 1:], region[:0]
        if has_sheet:
            facets, owners = endocardium(heart)
        # To the solver, a facet is a flat cell that has its last node twice.
        cells = np.r_[heart.cells, np.pad(facets, [(0, 0), (0, 1)], "edge")]
        fibres = np.pad(heart.fibres, [(0, len(facets)), (0, 0)])
        medium = np.r_[2 * region, 2 * region[owners] + 1]
        self._heart, self._conducts = heart, medium >= 0
        self._nodes, cells = submesh(cells[self._conducts])
        self._mesh = (
            heart.points[self._nodes],
            cells,
            fibres[self._conducts],
            medium[self._conducts],
        )

    def extrapolation(self, excitation: Excitation) -> Extrapolation:
        cells, weights, _, times = self._starts(excitation)
        solve = partial(self._marching, excitation.velocities, cells, weights, times)
        return Extrapolation(
            lambda n: self._on_heart(solve(n)), self._marching.work, excitation.accuracy
        )

    def by_first_order(self, excitation: Excitation) -> Floats:
        cells, _, points, times = self._starts(excitation)
        return self._on_heart(self._first_order(excitation.velocities, cells, points, times))

    def _starts(self, excitation: Excitation) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the cells, barycentric weights, points and times of the sites outside scars."""
        located = self._heart.locator(excitation.sites)
        weights = located.basis.data.reshape(len(excitation.sites), -1)
        cells, kept = self._conducts.cumsum()[located.simplex] - 1, self._conducts[located.simplex]
        points = located.basis @ self._heart.points
        return cells[kept], weights[kept], points[kept], np.compress(kept, excitation.times)

    def _on_heart(self, times: Floats) -> Floats:
        fired = np.full(len(self._heart.points), np.inf)
        fired[self._nodes] = times
        return fired

    @cached_property
    def _marching(self) -> "Eikonal":
        from ecguq.activation.eikonal import Eikonal

        return Eikonal(*self._mesh)

    @cached_property
    def _first_order(self) -> "FirstOrder":
        from ecguq.activation.first_order import FirstOrder

        return FirstOrder(*self._mesh)
