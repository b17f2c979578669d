"""Vm from times of activation and repolarisation, and a template for the action potential."""

from dataclasses import dataclass

import numpy as np

from ecguq.errors import InputError
from ecguq.plausibility.beat import check_template
from ecguq.study.sections import ActionPotentialSettings
from ecguq.types import Floats

BINS_PER_WIDTH = 8  # at least, across one time constant of the template
BINS = 2048  # at least, across all nodes: a T wave is a small difference, and needs them
FLAT = 20  # time constants from its middle, beyond which tanh is ±1


@dataclass(frozen=True)
class ActionPotential:
    """U = rest + (plateau − rest)·(S((t − τ)/upstroke) − S((t − ρ)/downstroke)), in mV and ms.

    S = (1 + tanh)/2, τ is the time of activation and ρ that of repolarisation. The defaults are
    the paper's, which has no ρ.
    """

    rest: float = -85.0
    plateau: float = 30.0
    upstroke: float = 0.4
    downstroke: float = 25.0

    def __post_init__(self) -> None:
        if not (self.upstroke > 0 and self.downstroke > 0):
            raise InputError("action_potential: give a positive upstroke and downstroke, in ms.")

    @classmethod
    def of(cls, settings: ActionPotentialSettings) -> "ActionPotential":
        return cls(
            settings["rest"], settings["plateau"], settings["upstroke"], settings["downstroke"]
        )


@dataclass(frozen=True)
class Beat:
    time: Floats
    activation: Floats  # infinite where tissue never fires
    repolarisation: Floats | None
    template: ActionPotential

    @classmethod
    def of(
        cls,
        time: Floats,
        activation: Floats,
        repolarisation: Floats | None,
        template: ActionPotential,
    ) -> "Beat":
        """From a user's times, which may contradict each other."""
        if repolarisation is not None:
            repolarisation = np.where(np.isinf(activation), np.inf, repolarisation)
            if early := np.count_nonzero(repolarisation < activation):
                raise InputError(
                    f"repolarisation: {early} nodes repolarise before they activate. Give times "
                    "from the same zero, and not durations."
                )
        with np.errstate(invalid="ignore"):
            lasts = np.zeros(0) if repolarisation is None else repolarisation - activation
        check_template(template.rest, template.plateau, lasts[np.isfinite(lasts)])
        return cls(time, activation, repolarisation, template)

    def voltage(self, frames: slice) -> Floats:
        """As (time, node)."""
        time = self.time[frames, None]
        excited = sum(sign * _step((time - at) / width) for sign, at, width in self._switches())
        return self.template.rest + (self.template.plateau - self.template.rest) * np.asarray(
            excited
        )

    def signals(self, transfer: Floats, frames: slice) -> Floats:
        """`voltage @ transfer`, with the template applied to bins of nodes and not to each."""
        time = self.time[frames]
        total = sum(sign * _binned(transfer, time, at, w) for sign, at, w in self._switches())
        return (self.template.plateau - self.template.rest) * np.asarray(total)

    def _switches(self) -> list[tuple[int, Floats, float]]:
        switches = [(1, self.activation, self.template.upstroke)]
        if self.repolarisation is not None:
            switches.append((-1, self.repolarisation, self.template.downstroke))
        return switches


def _step(x: Floats) -> Floats:
    return (1 + np.tanh(x)) / 2


def _binned(transfer: Floats, time: Floats, switch: Floats, width: float) -> Floats:
    """Σ_n transfer[n]·S((t − switch[n])/width), by interpolating S between even switch times.

    Two bins for each node suit fields in single precision, and six those in double precision.
    """
    from ecguq.source.bins import deposit  # numba is slow to load, and recordings need none

    order, dtype = (2 if transfer.dtype == np.float32 else 6), transfer.dtype
    finite = switch[np.isfinite(switch)]
    # Nodes that switch long before or after these times can share the outermost bins.
    early, late = time[0] - FLAT * width, time[-1] + FLAT * width
    first = np.clip(finite.min(initial=late), early, late)
    span = np.clip(finite.max(initial=early), first + width, max(late, first + width)) - first
    per_ms = max(BINS_PER_WIDTH / width, BINS / span if order == 2 else 0)
    totals = np.zeros((int(span * per_ms) + order + 1, transfer.shape[1]), dtype)
    place = np.where(switch < late, (np.clip(switch, first, first + span) - first) * per_ms, -1)
    deposit(totals, place, transfer, order)

    filled = np.flatnonzero(totals.any(axis=1))
    centres = ((filled - (order // 2 - 1)) / (per_ms * width)).astype(dtype)
    # Times long before or after all switches share one row too.
    moments, row = np.unique(
        np.clip((time - first) / width, -FLAT, span / width + FLAT), return_inverse=True
    )
    return (_step(moments.astype(dtype)[:, None] - centres) @ totals[filled])[row]
