"""Whether electrodes with the standard names lie as they would on a person.

The limbs give the body's axes. In those, the chest leads must run from the breastbone to the left,
in front of a heart that is not on the right. A slip is named by finding the change that mends it.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from ecguq.geometry.mesh import nodes_of, unit
from ecguq.ledger import warn
from ecguq.placement.electrodes import Electrodes
from ecguq.placement.given import numbered_points
from ecguq.study.leads import CHEST, is_standard, standard_name
from ecguq.types import Floats, Settings

LIMBS = ("RA", "LA", "LL")
ASIDE = 0.03  # of the body's diagonal, or 2 cm: how far the heart's centre may be on a wrong side
TILT = 50  # degrees; the legs of a short torso, or a falling row of chest leads, give 30


class Fault(NamedTuple):
    name: str
    cause: str


class Layout:
    def __init__(self, electrodes: Electrodes, heart: Floats, settings: Settings) -> None:
        """`heart` is its centre."""
        self._electrodes, self._heart, self._settings = electrodes, heart, settings
        self._skin = electrodes.body.mesh.points[nodes_of(electrodes.body.skin)]
        self._rows = {
            standard_name(name): e
            for e, name in enumerate(electrodes.given.names)
            if is_standard(name) and name in electrodes.names and not electrodes.inside[e]
        }
        self._judged = electrodes.body.mesh.dimension == 3 and set(LIMBS) <= self._rows.keys()

    def check(self) -> None:
        if not self._judged:
            return
        positions = self._electrodes.given.positions
        if fault := self._fault(positions):
            if repair := self.repair():
                return warn(fault.name, f"electrodes: {fault.cause}. {repair}")
            remedy = "Check their names, and that they and the mesh are in one frame."
            warn(fault.name, f"electrodes: {fault.cause}. {remedy}")
        if (fault is None or fault.name == "dextrocardia") and self._tilt(positions) > TILT:
            up = self._axes(positions)[2]
            nearest = np.where(abs(up) > 0.9, np.sign(up), 0) if abs(up).max() > 0.9 else up
            warn(
                "up",
                f"anatomy.up: is {self._tilt(positions):.0f}° from the way from LL to the arms, so "
                "`around` and `up` point elsewhere on the skin. Set it to "
                f"[{', '.join(f'{x + 0:g}' for x in nearest.round(2))}].",
            )

    def repair(self, flips_alone: bool = False) -> str | None:
        """The remedy, if a common slip explains what is wrong."""
        electrodes = self._electrodes
        changes = [*self._flips(), *([] if flips_alone or not self._judged else self._renamings())]
        sound = [
            (self._judged and self._tilt(positions) > TILT, k)
            for k, (positions, _) in enumerate(changes)
            if not (self._judged and self._fault(positions, ASIDE / 3))
            and (
                electrodes.project(positions)[1][electrodes.given.used] <= electrodes.farthest
            ).all()
        ]
        return changes[min(sound)[1]][1] if sound else None

    def _flips(self) -> Iterator[tuple[Floats, str]]:
        given, dimension = self._electrodes.given, self._electrodes.body.mesh.dimension
        if given.nodes is not None:
            if "first_node" not in self._settings and given.nodes[given.used].min() > 0:
                points = numbered_points(self._electrodes.body)
                earlier = points[(given.nodes - 1).clip(0, len(points) - 1)]
                yield earlier, "They would be right counted from 1: set electrodes.first_node: 1."
            return
        for axes in (
            ("xy", "x", "y", "z", "xz", "yz", "xyz") if dimension == 3 else ("xy", "x", "y")
        ):
            signs = [-1 if axis in axes else 1 for axis in "xyz"[:dimension]]
            flip = ", ".join(sorted(set(axes) ^ set(self._settings.get("flip", []))))
            like = "between the frames LPS and RAS" if axes == "xy" else "in a mirrored frame"
            yield (
                given.positions * signs,
                f"They would be right with the other sign of {' and '.join(axes)}, as {like}: set "
                f"electrodes.flip: [{flip}].",
            )

    def _renamings(self) -> Iterator[tuple[Floats, str]]:
        chest = [name for name in CHEST if name in self._rows]
        swaps = [{a: b, b: a} for a, b in combinations([*LIMBS, *chest], 2)]
        turns = [dict(zip(LIMBS, order)) for order in list(permutations(LIMBS))[3:5]]
        for renaming in (*swaps, *turns, dict(zip(chest, chest[::-1]))):
            positions = self._electrodes.given.positions.copy()
            old, new = ([self._rows[n] for n in names] for names in (renaming, renaming.values()))
            positions[new] = positions[old]
            if len(renaming) == 2:
                yield positions, f"{' and '.join(renaming)} seem to be swapped: exchange them."
            else:
                pairs = ", ".join(f"{a} to {b}" for a, b in renaming.items() if a != b)
                yield positions, f"Their names seem to be in another order: rename {pairs}."

    def _axes(self, positions: Floats) -> Floats:
        """Forward, left and up."""
        right_arm, left_arm, leg = positions[[self._rows[name] for name in LIMBS]]
        left, up = unit(left_arm - right_arm), (left_arm + right_arm) / 2 - leg
        up = unit(up - up @ left * left)
        return np.array([np.cross(left, up), left, up])

    def _tilt(self, positions: Floats) -> float:
        cosine = self._axes(positions)[2] @ unit(self._electrodes.up)
        return float(np.degrees(np.arccos(np.clip(cosine, -1, 1))))

    def _fault(self, positions: Floats, aside: float = ASIDE) -> Fault | None:
        axes, size = self._axes(positions), self._electrodes.body.diagonal
        chest = {name: axes @ positions[self._rows[name]] for name in CHEST if name in self._rows}
        if not (front := [chest[name] for name in CHEST[:4] if name in chest]):
            return None
        skin, height = self._skin @ axes.T, np.mean(front, axis=0)[2]
        level = skin[abs(skin[:, 2] - height) <= abs(skin[:, 2] - height).min() + size / 10]
        centre = np.r_[(level.min(axis=0) + level.max(axis=0))[:2] / 2, height]
        ahead, heart = np.mean(front, axis=0) - centre, axes @ self._heart - centre
        mirrored = ahead[0] < 0
        round_about = np.array([*chest.values()]) - centre
        steps = np.diff(np.arctan2(round_about[:, 1], np.sign(ahead[0]) * round_about[:, 0]))
        leftward, rightward = (steps > -0.02).all(), (steps < 0.02).all()
        across = chest.get("V6", chest.get("V5", np.nan)) - chest.get("V1", np.full(3, np.nan))
        if abs(across[2]) > np.tan(np.radians(TILT)) * abs(across[1]):
            return Fault("layout", "the chest leads do not run across the body that the limbs span")
        if not (leftward or rightward):
            return Fault("layout", f"{', '.join(chest)} are not in this order around the chest")
        if (heart @ unit(ahead) < -aside * size and heart[0] * ahead[0] < 0) or abs(
            heart[2]
        ) > size / 5:
            return Fault("layout", "the heart does not lie behind V1 to V4")
        on_the_right = heart[1] < -aside * size
        if mirrored and leftward and not on_the_right:
            cause = "they and the heart are the mirror image of a person's, as in dextrocardia"
            return Fault("dextrocardia", cause)
        if mirrored:
            return Fault("layout", "RA, LA and LL are not on the sides that their names say")
        if on_the_right:
            return Fault("dextrocardia", "the heart lies on the side of RA, as in dextrocardia")
        if not leftward:
            return Fault("layout", "the chest leads run toward RA, away from the heart")
        return None
