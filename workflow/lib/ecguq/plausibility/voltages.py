"""Whether values can be transmembrane voltages, judged as their frames stream past."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from ecguq.errors import InputError
from ecguq.formats.variables import EXTRACELLULAR
from ecguq.geometry.neighbours import Roughness
from ecguq.ledger import warn
from ecguq.plausibility.order import check_order
from ecguq.types import Floats

BREAKDOWN = 900  # mV, which no membrane holds
USUAL = 2, 200  # mV, for the largest
AT_REST = -40  # mV, below which a recording's zero is not its resting voltage


def check_file_name(path: str, variable: str | None) -> None:
    """openCARP saves phie.igb beside vm.igb, and only their names tell them apart."""
    if variable is None and EXTRACELLULAR.is_meant_by(Path(path).stem):
        warn(
            "variable",
            f"{path}: its name is that of an extracellular potential. Give the file with the "
            "transmembrane voltage.",
        )


class Watch:
    """It keeps two numbers a node, however long the recording is."""

    def __init__(self, name: str, stencils: Mapping[str, csr_array]) -> None:
        self._name = name
        self._orders = {order: Roughness(stencil) for order, stencil in stencils.items()}
        self._frames, self._first, self._blank = 0, 0.0, list[float]()
        self._low = self._high = np.empty(0)

    def see(self, voltage: Floats, time: Floats) -> None:
        """Frames as (frame, node), and the time of each. It refuses at once what none can hold."""
        low, high = voltage.min(axis=0), voltage.max(axis=0)
        if not self._frames:
            self._first = float(np.median(voltage[0, :: len(low) // 1000 + 1]))
            self._low, self._high = low, high
        # Where all is in µV there is nothing to refuse, and the range draws a warning.
        bound = np.clip(np.nan_to_num(10 * abs(self._first)), BREAKDOWN, 1e6)
        if not (-bound <= low.min() and high.max() <= bound):
            self._refuse(voltage, time, bound)
        self._low, self._high = np.minimum(self._low, low), np.maximum(self._high, high)
        self._frames += len(voltage)
        if not self._blank:
            suspects = np.flatnonzero((voltage[:, 0] == 0) & (voltage[:, -1] == 0))
            self._blank = [time[k] for k in suspects if not voltage[k].any()][:1]
        for roughness in self._orders.values():
            roughness.add(voltage, noise=0.01 * abs(self._first))

    def conclude(self) -> None:
        name, low, high = self._name, self._low.astype(float), self._high.astype(float)
        rest, largest = (
            np.median(low[(low != 0) | (high != 0)] if low.any() else 0),
            max(-low.min(), high.max()),
        )
        if rest < AT_REST and self._blank:
            raise InputError(
                f"{name}: at {self._blank[0]:g} ms every node has exactly 0 mV, as if that frame "
                "was never written. Check that the simulation finished, or leave that time out."
            )
        stuck = np.count_nonzero((low == 0) & (high == 0))
        if rest < AT_REST and stuck and self._frames > 2 and (high - low).max() > -AT_REST:
            raise InputError(
                f"{name}: {stuck:,} of the heart's nodes have exactly 0 mV in every frame, while "
                f"the others rest at {rest:.3g} mV. A resampling leaves that where it misses. Give "
                "the voltage on its own mesh with source.mesh, or fill those nodes; a scar rests."
            )
        if largest and not USUAL[0] <= largest <= USUAL[1]:
            warn(
                "voltage-range",
                f"{name}: its voltages reach {largest:.3g} mV, and a heart's reach about 85. If "
                "they are in another unit, convert them to mV; otherwise check the simulation.",
            )
        elif (
            self._frames > 2 and 10 * abs(self._first) < min(-rest, np.median(high)) > largest / 20
        ):
            warn(
                "voltage-range",
                f"{name}: its values start near 0 and swing both ways, like an extracellular "
                "potential and unlike an action potential. Give the transmembrane voltage.",
            )
        check_order(name, self._orders)

    def _refuse(self, voltage: Floats, time: Floats, bound: float) -> None:
        wrong = ~(abs(voltage) <= bound)
        frame = int(wrong.any(axis=1).argmax())
        value, count = voltage[frame][wrong[frame]][0], np.count_nonzero(wrong[frame])
        found = f"is {value:.3g} mV" if np.isfinite(value) else "is NaN, infinite or missing"
        raise InputError(
            f"{self._name}: at {time[frame]:g} ms a voltage in the heart {found}, and {count:,} "
            "nodes have such values. The simulation blew up or stopped early, or this is a fill "
            "or mask for values that are missing. Check it, or stop before that time."
        )
