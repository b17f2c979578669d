"""Which of a file's arrays is the one that a study means."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ecguq.errors import InputError
from ecguq.ledger import warn

_NEUTRAL = r"[fuxy]|data|val(ues?)?|sol(ution)?|field|function|scalars?|vectors?|state|results?|var"
_NEUTRAL += r"|output|array|xarray dataarray variable|"


@dataclass(frozen=True)
class Quantity:
    what: str
    key: str  # of the study, that names the array
    names: str  # a pattern for the words of those that mean it

    def is_meant_by(self, name: str) -> bool:
        return bool(re.fullmatch(self.names, words_of(name)))

    def choose(self, path: Path, names: Collection[str], given: str | None, kind: str) -> str:
        """The one that is given, or else the only one that can be meant."""
        if not names:
            raise InputError(f"{path}: it holds no {kind}. Save the {self.what} as one.")
        if given is None:
            likely = [name for name in names if self.is_meant_by(name)] or list(names)
        else:
            likely = [name for name in names if name.endswith(f"/{given}")]
            likely = [given] if given in names else likely
        if len(likely) != 1:
            cause = f"it has no {kind} named '{given}'" if given and not likely else ""
            raise InputError(
                f"{path}: {cause or f'several could be the {self.what}'}. As {self.key}, name one "
                f"of: {', '.join(names)}."
            )
        if given is None and not self.is_meant_by(likely[0]):
            self._question(path, likely[0], kind)
        return likely[0]

    def _question(self, path: Path, name: str, kind: str) -> None:
        if re.fullmatch(_NEUTRAL, words_of(name)):
            return
        said = f"{path}: its only {kind} is called '{name}'"
        if other := next((other for other in _ALL if other.is_meant_by(name)), None):
            raise InputError(
                f"{said}, which means the {other.what}, not the {self.what}. Give the file with "
                f"the {self.what}; if this is it, name the array as {self.key}."
            )
        warn("variable", f"{said}, and was taken for the {self.what}. Name it as {self.key}.")


def words_of(name: str) -> str:
    """Without its group, its numbers and its unit: "vm" for "run/Vm_2 (mV)"."""
    words = " ".join(re.findall(r"[^\W\d_]+", name.rpartition("/")[2].lower()))
    return re.sub(r"( in)? (mv|ms|msec|s|sec|seconds)$", "", words)


VOLTAGE = Quantity(
    "transmembrane voltage",
    "source.variable",
    r"v ?m?|tmp|tmv|voltage|(trans ?)?membrane ?(voltage|potential|v)|action ?potential",
)
ACTIVATION = Quantity(
    "activation time",
    "source.variable",
    r"(local ?)?(lats?|ats?|(t ?)?(act|activation|dep|depol|depolari[sz]ation|arrival) ?"
    r"(times?|map)?)|t|times?|tau|fires",
)
REPOLARISATION = Quantity(
    "repolarisation time",
    "source.repolarisation_variable",
    r"(local ?)?(l?rts?|(t ?)?(rep|repol|repolari[sz]ation|recovery) ?(times?|map)?)|t|times?",
)
FIBRES = Quantity(
    "fibre direction", "anatomy.fibre_variable", r"f|lon|(.* )?fib\w*( (?!sheet|normal)\w+)*"
)
EXTRACELLULAR = Quantity(
    "extracellular potential", "", r"(phi|u|v) ?(e|ext|t|b)( \w+)?|phi|extra ?cellular.*"
)
_ALL = [
    *(VOLTAGE, ACTIVATION, REPOLARISATION, FIBRES, EXTRACELLULAR),
    Quantity("intracellular potential", "", r"(phi|u) ?i"),
    Quantity("concentration of an ion", "", r"(ca|na|k) ?(i|o|e|sr|ss)?|.*calcium.*"),
    Quantity("current", "", r"i ?(ion|stim|na|m)|.*current|stim(ulus)?"),
    Quantity("duration of the action potential", "", r"apd"),
    Quantity("sheet or normal direction", "", r"[sn]|(.* )?(sheet|normal)s?( .*)?"),
]
