"""Members: particles made into full beats, each with the conditions that suit it."""

import json
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ecguq.activation.beat import Beat
from ecguq.activation.conduction import Conduction
from ecguq.activation.parameters import BeatParameters
from ecguq.forward import ForwardModel
from ecguq.inference.fitting.conditions import Conditions, fields_and_inputs
from ecguq.inference.fitting.likelihood import Likelihood
from ecguq.inference.fitting.sources import full_map, self_contained
from ecguq.source.sites import Places, parameters_of
from ecguq.storage.netcdf import variable
from ecguq.study.sections import SourceSettings
from ecguq.transfer.transfer import Transfer
from ecguq.types import Floats

AT_REST = 100  # ms before the first time, at which no beat has begun


@dataclass(frozen=True)
class Member:
    """A beat with its full map, and the gain and conditions z that its QRS gives."""

    source: SourceSettings
    activation: Floats
    gain: float
    z: Floats
    size: float  # the gain, times what the uncertain inputs do to the size of the QRS
    misfit: float  # the relative error of that QRS


class FullBeats:
    """The full forward model, for the beats of an atlas's family."""

    def __init__(self, model: ForwardModel, atlas: xr.Dataset, conditions: Conditions) -> None:
        found = {name: atlas[name].values for name in ("depth", "apicobasal") if name in atlas}
        self.heart = replace(model.muscle, found=found)
        self._time = np.r_[atlas.time[0] - AT_REST, atlas.time]
        self.conduction = Conduction(self.heart)
        self._fields = Transfer(model.coupling, fields_and_inputs(model))
        self._conditions, self._steps = conditions, list(model.input_steps.values())
        # It has the regions, and the map of a habitual beat that is not the member's own.
        source = json.loads(atlas.source)
        self._centre = parameters_of(source, Places.in_cm(self.heart), self.conduction, np.zeros(0))

    def member(self, source: SourceSettings, qrs: Likelihood) -> Member:
        """Solve for a beat's map, and fit the conditions to its QRS."""
        fired = full_map(source, self.conduction)
        beat = replace(self.parameters(source, fired), duration=None).beat(self._time)
        signals, target = _levelled(beat, self._fields), qrs.around.target

        def ecg_at(z: Floats, displaced: bool = True) -> Floats:
            return target.of(self._conditions.weights(z, displaced) @ signals)

        gain, z = qrs.likeliest(ecg_at)
        fitted, nominal = np.linalg.norm(ecg_at(np.array([z, 0 * z]), False), axis=(1, 2))
        misfit = np.linalg.norm(gain * ecg_at(z) - target.values) / target.size
        return Member(source, fired, gain, z, float(gain * fitted / nominal), float(misfit))

    def parameters(self, source: SourceSettings, activation: Floats) -> BeatParameters:
        own = BeatParameters.of(source, activation)
        return replace(own, habitual=self._centre.habitual, regions=self._centre.regions)

    def stored(self, members: list[Member]) -> dict[str, xr.Variable]:
        """Return the members' variables of `calibration.nc`."""
        z, ecgs = np.array([own.z for own in members]), "member lead time"
        texts = np.array([json.dumps(self_contained(own.source)) for own in members], object)
        maps = np.array([own.activation for own in members])
        given, fitted = np.swapaxes(list(map(self.ecgs, members)), 0, 1)
        moves, inputs = self._conditions.displacements(z), self._conditions.inputs(z)
        shares = np.c_[[own.gain / own.size for own in members]]  # since `gain` holds the size
        weights = shares * self._conditions.field_weights(z) * [1, *self._steps]
        return {
            "activation": variable("member node", maps, "ms", "activation time"),
            "member_source": variable("member", texts, "1", "its `source` as JSON, in cm"),
            "gain": variable("member", [own.size for own in members], "1", "factor on its size"),
            "displacement": variable("member electrode direction", moves, "cm", "its fitted moves"),
            "input_value": variable("member input", inputs, "1", "its uncertain inputs, in stds"),
            "nominal_weight": variable("member", weights[:, 0], "1", "of the nominal lead fields"),
            "input_weight": variable("member input", weights[:, 1:], "1", "of their derivatives"),
            "ecg_calibrated": variable(ecgs, given, "mV", "its ECG with the electrodes as given"),
            "ecg_displaced": variable(ecgs, fitted, "mV", "its ECG with the electrodes as fitted"),
        }

    def ecgs(self, member: Member) -> Floats:
        """Return a member's ECG with the electrodes as given and as fitted: (2, lead, time)."""
        beat = self.parameters(member.source, member.activation).beat(self._time, self.conduction)
        weights = np.vstack([self._conditions.weights(member.z, moved) for moved in (False, True)])
        fields = self._fields.lead_fields @ np.float32(member.gain * weights.T)
        return np.array(np.split(_levelled(beat, replace(self._fields, lead_fields=fields)), 2))


def _levelled(beat: Beat, fields: Transfer) -> Floats:
    """Return the signals as (field, time) less their first sample, as a recorder levels them."""
    signals = beat.signals(fields, slice(None))
    return (signals[1:] - signals[0]).T
