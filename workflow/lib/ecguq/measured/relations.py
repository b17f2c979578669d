"""Leads that follow from others, as III = II − I does. Their weights on the electrodes tell."""

from collections.abc import Iterable

import numpy as np

from ecguq.ledger import warn
from ecguq.types import Floats, Ints

Vectors = dict[str, Floats]  # by lead: its weights, or its samples
AGREEMENT = 0.1  # of the RMS of the leads in a relation
SAME = 1e-6  # of a lead's weights: a sum of other leads that is as near is that lead


def independent(weights: Floats, order: Iterable[int] | None = None) -> Ints:
    """The leads that are no sums of earlier ones, ascending, for weights as (lead, electrode).

    `order` lists the leads to choose from, the preferred ones first.
    """
    basis, kept = np.zeros((0, weights.shape[1])), []
    for lead in range(len(weights)) if order is None else order:
        rest = weights[lead]
        for _ in range(2):  # the second pass removes what rounding left
            rest = rest - basis @ rest @ basis
        if (size := np.linalg.norm(rest)) > SAME * np.linalg.norm(weights[lead]):
            basis = np.r_[basis, [rest / size]]
            kept.append(lead)
    return np.array(sorted(kept), int)


def in_terms_of(weights: Floats, leads: Ints) -> Floats:
    """The factors that give each lead from these independent ones, as (lead, one of these)."""
    return weights @ np.linalg.pinv(weights[leads])


def relations(weights: Vectors, known: list[str]) -> dict[str, dict[str, float]]:
    """Each lead that follows from the first independent ones of `known`, with its factors."""
    names = list(dict.fromkeys([*known, *weights]))
    table = np.array([weights[name] for name in names])
    basis = independent(table, map(names.index, known))
    factors = in_terms_of(table, basis).round(9)
    misses = np.linalg.norm(table - factors @ table[basis], axis=1)
    return {
        names[lead]: {names[k]: factor for k, factor in zip(basis, factors[lead]) if factor}
        for lead in np.flatnonzero(misses <= SAME * np.linalg.norm(table, axis=1))
        if lead not in basis
    }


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
