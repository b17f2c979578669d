"""Every warning of the study and its variations, for the first screen."""

import json

from ecguq.ledger import Ledger, without_offer
from ecguq.report.chapter import Chapter
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    ledger = Ledger(chapter.study.get("accept", []))
    for stage in chapter.files:
        ledger.inherit(chapter[stage].attrs)
    standing = ledger.standing
    if "sweep" in chapter.files:
        sweep = chapter["sweep"]
        for name, texts in zip(sweep.variation.values[1:], sweep["warnings"].values[1:]):
            standing += [f"{name}: {t}" for t in json.loads(texts) if t not in ledger.standing]
    return {"standing": standing, "accepted": list(map(without_offer, ledger.accepted))}
