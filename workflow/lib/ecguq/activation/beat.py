"""A beat: Vm from times of activation and repolarisation, and an action potential's template."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ecguq.activation.template import ActionPotential
from ecguq.transfer.coupling import Coupling
from ecguq.transfer.switch import FLAT, Switch
from ecguq.transfer.transfer import Transfer, front_of
from ecguq.types import Bools, Floats, Ints


@dataclass(frozen=True)
class Beat:
    """The source whose nodes each follow one template. `BeatParameters.beat` makes it."""

    time: Floats  # ms
    activation: Floats  # (node,) in ms; infinite where tissue never fires
    repolarisation: Floats | None
    template: ActionPotential
    integrated: bool = True  # within the cells; otherwise the template is sampled at the nodes
    # Each node's rest and plateau in mV, as two rows, where regions differ from the template. A
    # scar has NaN: it has no membranes, so no current of injury flows at its border.
    levels: Floats | None = None
    gain: float = 1  # a fitted factor on its currents, and so on its ECG; Vm does not have it
    # In a body whose uncertain inputs were fitted, its lead fields are a sum with these weights: of
    # the nominal ones, and of their derivatives by each named input.
    nominal_weight: float = 1
    input_weights: dict[str, float] = field(default_factory=dict)
    members: tuple["Beat", ...] = ()  # the equally likely beats of the ensemble that it stands for
    central: int = 0  # which of them it is

    def earlier(self, by: Floats, keeps_duration: bool = True) -> "Beat":
        """Return the beat in which each node fires `by` ms earlier, and so may repolarise."""
        repolarisation = self.repolarisation
        if repolarisation is not None and keeps_duration:
            repolarisation = repolarisation - by
        return replace(self, activation=self.activation - by, repolarisation=repolarisation)

    def voltage(self, frames: slice) -> Floats:
        rises = (height * switch.at(self.time[frames]) for height, switch in self._switches())
        return self.template.rest + np.asarray(sum(rises))

    def signals(self, transfer: Transfer, frames: slice) -> Floats:
        from ecguq.transfer.node_bins import binned  # it compiles a kernel

        def of(switch: Switch) -> Floats:
            if self.integrated:
                front = front_of(switch, transfer.coupling, self.time)
                return transfer.of_front(front, self.time[frames])
            return binned(transfer.matrix, self.time[frames], switch.times, switch.width)

        return self.gain * np.asarray(sum(height * of(step) for height, step in self._switches()))

    def departures(self, transfer_of: Callable[["Beat"], Transfer], frames: slice) -> Floats:
        """Return each member's signals less the central one's, as (member, time, field)."""
        members = (replace(own, time=self.time, integrated=self.integrated) for own in self.members)
        signals = np.array([own.signals(transfer_of(own), frames) for own in members], float)
        return signals - signals[self.central]

    def load(self, coupling: Coupling, frames: Ints) -> Floats:
        def of(switch: Switch) -> Floats:
            if self.integrated:
                front = front_of(switch, coupling, self.time)
                return coupling.front_load(front.currents(self.time[frames]))
            return coupling.load(switch.at(self.time[frames]).T)

        return self.gain * np.asarray(sum(height * of(step) for height, step in self._switches()))

    def conclude(self) -> None:
        """A beat is checked when it is made, so nothing is left to check."""

    def _switches(self) -> list[tuple[float, Switch]]:
        """Return the steps that add up to Vm less the template's rest, each after its height."""
        rest, plateau = self.template.rest, self.template.plateau
        steps = [(1, Switch(self.activation, self.template.upstroke))]
        if self.repolarisation is not None:
            steps.append((-1, Switch(self.repolarisation, self.template.downstroke)))
        if self.levels is None:
            return [(sign * (plateau - rest), step) for sign, step in steps]

        def within(nodes: Bools, step: Switch) -> Switch:
            return replace(
                step, times=np.where(is_scar, np.nan, np.where(nodes, step.times, np.inf))
            )

        # A region adds what its height differs by, and a step long ago to its own rest.
        is_scar = np.isnan(self.levels[0])
        raised, taller = self.levels[0] - rest, np.diff(self.levels, axis=0)[0] - (plateau - rest)
        long_ago = Switch(np.full(len(raised), self.time[0] - FLAT), 1)
        parts = [(plateau - rest, ~is_scar), *_by_value(taller)]
        return [
            *(
                (sign * height, within(nodes, step))
                for height, nodes in parts
                for sign, step in steps
            ),
            *((height, within(nodes, long_ago)) for height, nodes in _by_value(raised)),
        ]


def _by_value(values: Floats) -> list[tuple[float, Bools]]:
    """Return each value other than 0 and NaN, with the nodes that have it."""
    return [(value, values == value) for value in np.unique(values[abs(values) > 1e-9]).tolist()]
