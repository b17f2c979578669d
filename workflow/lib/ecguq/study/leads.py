"""Leads as weights on electrodes: the vectors a of the paper."""

import re

from ecguq.errors import InputError

LIMBS = ["RA", "LA", "LL"]
CHEST = [f"V{number}" for number in range(1, 7)]
NINE = [*LIMBS, *CHEST]  # the electrodes of the twelve leads
Weights = dict[str, dict[str, float]]  # lead -> electrode -> weight

STANDARD_12: Weights = {
    "I": {"LA": 1, "RA": -1},
    "II": {"LL": 1, "RA": -1},
    "III": {"LL": 1, "LA": -1},
    "aVR": {"RA": 1, "LA": -1 / 2, "LL": -1 / 2},
    "aVL": {"LA": 1, "RA": -1 / 2, "LL": -1 / 2},
    "aVF": {"LL": 1, "RA": -1 / 2, "LA": -1 / 2},
    **{name: {name: 1, "RA": -1 / 3, "LA": -1 / 3, "LL": -1 / 3} for name in CHEST},
}
MAPS = ("each-to-average", "each-to-wilson")  # a lead for every electrode
EVERY = "*"  # stands for all electrodes, in a list of those that the leads use
_LETTERS = {"R": "RA", "L": "LA", "F": "LL", "N": "RL", "VR": "RA", "VL": "LA", "VF": "LL"}


def standard_name(name: str) -> str:
    """Return an electrode's standard name: RA for R, V1 for C1, v1 or nV1. Others are unchanged."""
    match = re.fullmatch(r"N?(?:[VC]([1-6])|(RA|LA|LL|RL))|(V?[RLF]|N)", name.upper())
    if not match:
        return name
    chest, limb, letter = match.groups()
    return f"V{chest}" if chest else limb or _LETTERS[letter]


def is_standard(name: str) -> bool:
    """Whether the name is that of a standard electrode: RA, LA, LL, RL or V1 to V6."""
    return standard_name(name) in (*NINE, "RL")


def are_standard(names: list[str], asked: list[str]) -> list[bool]:
    """Mark the standard electrodes among these, given the names that the study has `asked` for.

    C1 is not V1 where it belongs to a vest's strip, beside a B1 or a D1, nor where there is a V1.
    """
    present, wanted = {name.upper() for name in names}, set(asked) - set(names)

    def is_other(name: str) -> bool:
        if not re.fullmatch("[CV][1-6]", name) or standard_name(name) in wanted:
            return False
        letters = "BDV" if name[0] == "C" else "UW"
        return any(letter + name[1] in present for letter in letters)

    return [is_standard(name) and not is_other(name.upper()) for name in names]


def find_electrode(name: str, electrodes: list[str], key: str) -> int:
    """The number of the electrode with this name, or with another spelling of it."""
    if name in electrodes:
        return electrodes.index(name)
    alike = [other for other in electrodes if standard_name(other) == standard_name(name)]
    if len(alike) == 1:
        return electrodes.index(alike[0])
    if alike:
        raise InputError(f"{key}: '{name}' could be {' or '.join(alike)}. Rename one of them.")
    raise InputError(
        f"{key}: there is no electrode '{name}'. Add it to `electrodes`, or use one of "
        f"{', '.join(electrodes)}."
    )


def leads_by_name(leads: str | Weights, electrodes: list[str]) -> Weights:
    """Return a study's `leads` spelt out. Only a map needs the `electrodes`."""
    if not isinstance(leads, str):
        return leads
    if leads not in MAPS:
        return STANDARD_12
    terminal = electrodes
    if leads == "each-to-wilson":
        limbs = (find_electrode(limb, electrodes, f"leads: {leads}") for limb in LIMBS)
        terminal = [electrodes[limb] for limb in limbs]
    reference = dict.fromkeys(terminal, -1 / len(terminal))
    return {name: reference | {name: 1 + reference.get(name, 0)} for name in electrodes}


def lead_weights(leads: str | Weights, electrodes: list[str]) -> dict[str, list[float]]:
    """Return each lead's weights on the electrodes, and refuse any that do not sum to zero."""
    table = {}
    for lead, given in leads_by_name(leads, electrodes).items():
        key = f"leads: {leads}" if isinstance(leads, str) else f"leads.{lead}"
        weights = [0.0] * len(electrodes)
        for name, weight in given.items():
            weights[find_electrode(name, electrodes, key)] += weight
        total, size = sum(weights), sum(map(abs, weights))
        if size == 0:
            raise InputError(f"{key}: every weight is zero. Weigh two electrodes at least.")
        if abs(total) > 1e-4 * size:
            raise InputError(
                f"{key}: the weights sum to {total:.6g}. Make them sum to zero; a third may be "
                "written 1/3."
            )
        # Spread what decimals lost, so that the grounded node cannot show in the lead.
        table[lead] = [weight - total * abs(weight) / size for weight in weights]
    return table
