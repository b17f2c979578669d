"""Error bands on simulated ECGs under uncertain electrode positions.

A study is a YAML file that describes a body, its electrodes, how far those may be misplaced, and a
beat. Several are shipped, such as "torso", which the examples use; it takes about ten seconds.
Lengths are in cm, times in ms and voltages in mV.

- `compute_ecg` gives a study's ECG, with its mean and spread under each placement.
- `solve_lead_fields` and `open_lead_fields` give `LeadFields`, which do so for any further beat.
- `displaced_ecg`, `sample_ecgs`, `clinical_measures` and `split_variance` take such an ECG further.
- `read_beat`, `log_likelihood` and `infer_displacements` set a measured ECG beside it.
- `calibrate` fits an ensemble of beats to a measured ECG.

The names in `__all__` are the public interface; the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecguq.errors import ConvergenceError, InputError, InputWarning
from ecguq.version import __version__

if TYPE_CHECKING:
    from ecguq.activation.template import ActionPotential
    from ecguq.api.calibration import calibrate
    from ecguq.api.lead_fields import LeadFields, open_lead_fields
    from ecguq.api.studies import compute_ecg, solve_lead_fields
    from ecguq.ecg.displaced import displaced_ecg
    from ecguq.ecg.ensemble import split_variance
    from ecguq.ecg.measures import clinical_measures
    from ecguq.ecg.samples import sample_ecgs
    from ecguq.inference.displacements.infer import infer_displacements
    from ecguq.inference.likelihood import log_likelihood
    from ecguq.measured.beat import read_beat

__all__ = [
    "ActionPotential",
    "ConvergenceError",
    "InputError",
    "InputWarning",
    "LeadFields",
    "__version__",
    "calibrate",
    "clinical_measures",
    "compute_ecg",
    "displaced_ecg",
    "infer_displacements",
    "log_likelihood",
    "open_lead_fields",
    "read_beat",
    "sample_ecgs",
    "solve_lead_fields",
    "split_variance",
]
_HOMES = {
    "ActionPotential": "activation.template",
    "LeadFields": "api.lead_fields",
    "calibrate": "api.calibration",
    "clinical_measures": "ecg.measures",
    "compute_ecg": "api.studies",
    "displaced_ecg": "ecg.displaced",
    "infer_displacements": "inference.displacements.infer",
    "log_likelihood": "inference.likelihood",
    "open_lead_fields": "api.lead_fields",
    "read_beat": "measured.beat",
    "sample_ecgs": "ecg.samples",
    "solve_lead_fields": "api.studies",
    "split_variance": "ecg.ensemble",
}


def __getattr__(name: str) -> Any:
    """Load on first use, because every job of the workflow imports this package."""
    if name not in __all__:
        raise AttributeError(f"module 'ecguq' has no attribute {name!r}")
    return getattr(import_module(f"ecguq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
