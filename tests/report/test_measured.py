"""What the first screen says of a measured ECG."""

import re
from collections import defaultdict

import pytest

from ecguq.report.page import render_chapter

NINE = ["RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"]
MADE = {"caption": "", "sheets": [], "size": [1, 1], "rows": [{}]}


@pytest.mark.parametrize(
    ("verdict", "moved", "open_", "sentences"),
    [
        ("undecided", [], NINE, ["recording cannot tell", "up to 3.3&nbsp;cm could go unseen"]),
        ("not explained", [], NINE, ["alone cannot explain", "whether any electrode moved"]),
        ("partly explained", ["V1"], NINE[:3], ["a part", "V1", "whether RA, LA and LL moved"]),
        ("agrees", [], [], ["agrees with", "The electrodes were where the study puts them"]),
    ],
)
def test_only_what_the_recording_shows_is_said(tmp_path, verdict, moved, open_, sentences):
    (file := tmp_path / "a.svg").touch()
    made = defaultdict(lambda: MADE | {"file": file})
    values = {"verdict": verdict, "moved": moved, "undetermined": open_, "hidden": 3.27}
    values["in_place"] = [name for name in NINE if name not in moved + open_]
    values["study"] = {"measured": {}, "source": {}}
    values["found"] = {"placement": "routine", "shift": 0}
    values |= {"error": 0.3, "share": 0.2, "compared": [0, 400], "figures": made, "tables": made}
    values |= {key: [] for key in ("swapped", "beyond", "steps", "main")}
    said = render_chapter("measured", values)["findings"]
    assert [sentence for sentence in sentences if sentence not in said] == []
    assert ("where the study puts them" in said) == (verdict == "agrees")
    assert not re.search("nominal|source|mesh|draws|trust|gap|placement", said, re.I)
