"""Leads that follow from others, as III = II − I does. Their weights on the electrodes tell."""

import numpy as np

from ecguq.ledger import warn
from ecguq.types import Floats

Vectors = dict[str, Floats]  # by lead: its weights, or its samples
AGREEMENT = 0.1  # of the RMS of the leads in a relation


def relations(weights: Vectors, known: list[str]) -> dict[str, dict[str, float]]:
    """Each lead that follows from the first independent ones of `known`, with its factors."""
    basis: list[str] = []
    found = {}
    for lead in dict.fromkeys([*known, *weights]):
        if basis:
            columns = np.transpose([weights[name] for name in basis])
            factors = np.linalg.lstsq(columns, weights[lead])[0].round(9)
            if np.allclose(columns @ factors, weights[lead], atol=1e-6):
                found[lead] = {name: factor for name, factor in zip(basis, factors) if factor}
                continue
        if lead in known:
            basis.append(lead)
    return found


def combined(factors: dict[str, float], leads: Vectors) -> Floats:
    return np.sum([factor * leads[name] for name, factor in factors.items()], axis=0)


def inherited_faults(weights: Vectors, leads: Vectors, faults: dict[str, str]) -> dict[str, str]:
    """A recorder computes some leads from others, and so hands a fault on without its look."""
    return {
        lead: faults[source]
        for lead, factors in relations(weights, list(leads)).items()
        for source in factors
        if lead in leads and source in faults and _follows_fault(lead, factors, leads)
    }


def _follows_fault(lead: str, factors: dict[str, float], leads: Vectors) -> bool:
    """To within the rounding of the values."""
    return bool(np.ptp(leads[lead] - combined(factors, leads)) < 0.03)


def check_relations(weights: Vectors, beat: Vectors, noise: dict[str, float]) -> None:
    broken = []
    for lead, factors in relations(weights, list(beat)).items():
        if lead in beat:
            size = max(beat[name].std() for name in [lead, *factors])
            allowed = AGREEMENT * size + 3 * max(noise[name] for name in [lead, *factors])
            if (beat[lead] - combined(factors, beat)).std() > allowed:
                broken.append(f"{lead} from {' and '.join(factors)}")
    if broken:
        warn(
            "lead-names",
            f"measured.file: leads do not follow from the others as they must: {', '.join(broken)}."
            " Check their names, order and signs.",
        )
