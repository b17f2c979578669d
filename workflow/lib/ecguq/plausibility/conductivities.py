"""Conductivities against each other. A common scale cancels in the ECG, and mixed units do not."""

import re

import numpy as np

from ecguq.anatomy.tissues import pair
from ecguq.geometry.mesh import Mesh, sizes
from ecguq.ledger import warn
from ecguq.study.roles import role_of
from ecguq.types import Settings

# The usual range of one over another. A slip between S/m and mS/cm is a factor of ten.
HEART_OVER_TORSO, INSIDE_OVER_OUTSIDE = (0.2, 5), (0.1, 6)
OVER_TORSO = {"blood|cavit|pool": (0.9, 12), "lung": (0.05, 1.1), "": (0, 12)}
SALINE = 5, 25  # mS/cm
_DISEASED = r"scar|infarct|border|fibro|isch|lesion|ablat"


def check_conductivities(mesh: Mesh, tissues: Settings) -> None:
    step = len(mesh.cells) // 20_000 + 1
    volumes = sizes(mesh.points, mesh.cells[::step])
    volume = {name: volumes @ mesh.tagged(t["tags"])[::step] for name, t in tissues.items()}
    hearts, others = (
        sorted((n for n in tissues if role_of(n, tissues) == role), key=lambda n: -volume[n])
        for role in ("heart", "passive")
    )
    healthy = [name for name in hearts if not re.search(_DISEASED, name, re.I)] or hearts
    main = [name for name in healthy if volume[name] >= volume[healthy[0]] / 3]
    bulk = {name: _bulk(tissue) for name, tissue in tissues.items()}

    def compare(first: str, a: float, second: str, b: float, usual: tuple[float, float]) -> None:
        if not usual[0] <= a / b <= usual[1]:
            warn(
                "conductivity",
                f"tissues.{first}: its conductivity of {a:.3g} is {a / b:.2g} times that of "
                f"{second}, where {usual[0] or 'up'} to {usual[1]} is usual. Check that all are in "
                "one unit: 1 S/m is 10 mS/cm.",
            )

    for name in main:
        inside, outside = (
            pair(tissues[name][key])[0] for key in ("intracellular", "extracellular")
        )
        compare(f"{name}.intracellular", inside, "extracellular", outside, INSIDE_OVER_OUTSIDE)
    if not others:
        return
    torso = others[0]
    in_bath = SALINE[0] <= bulk[torso] <= SALINE[1]
    for name in main:
        if not (in_bath and 1 <= bulk[name] <= SALINE[1]):
            compare(name, bulk[name], f"'{torso}'", bulk[torso], HEART_OVER_TORSO)
    for name in others[1:]:
        kind = next(kind for kind in OVER_TORSO if re.search(kind, "" if in_bath else name, re.I))
        compare(name, bulk[name], f"'{torso}'", bulk[torso], OVER_TORSO[kind])


def _bulk(tissue: Settings) -> float:
    """The geometric mean over three axes."""
    keys = ("conductivity", "intracellular", "extracellular")
    along, across = sum((pair(tissue.get(key, 0)) for key in keys), np.zeros(2))
    return float(np.cbrt(along * across**2))
