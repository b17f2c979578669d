"""Every warning of the study and its variations, for the first screen."""

import json

from ecguq.ledger import Ledger, without_offer
from ecguq.report.chapter import Chapter
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    ledger = Ledger(chapter.study.get("accept", []))
    for stage in chapter.files:
        ledger.inherit(chapter[stage].attrs)
    own = {"warnings": ledger.standing, "accepted_warnings": ledger.accepted}
    found = {kind: list(texts) for kind, texts in own.items()}
    if "sweep" in chapter.files:
        sweep = chapter["sweep"]
        for kind, known in own.items():
            for name, texts in zip(sweep.variation.values[1:], sweep[kind].values[1:]):
                found[kind] += [f"{name}: {t}" for t in json.loads(texts) if t not in known]
    return {
        "standing": found["warnings"],
        "accepted": list(map(without_offer, found["accepted_warnings"])),
    }
