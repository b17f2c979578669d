import json
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ecguq.errors import InputError
from ecguq.study.document import MOST_BYTES, read_document
from mesh_samples import seeded

NUMBERS = st.integers(-(10**17), 10**17) | st.floats(1e-90, 1e90) | st.floats(-1e90, -1e-90)
NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]) | st.just(" "), max_size=8)
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | NUMBERS | NAMES,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=12,
)
PIECES = [
    *"{}[]:,-?|>#'\"\n\t \0",
    *("a", "1", "1/0", ": ", "&a ", "*a", "<<: ", "---\n", "%YAML 9", "\\U", "\\x"),
    *(f"!!{tag} " for tag in ("int", "float", "bool", "fraction", "map", "set", "omap", "binary")),
]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return read_document(tmp_path / "s.yaml")

    return read


@seeded
@given(DOCUMENTS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_json_reads_back(read, document, encoding):
    assert read(json.dumps([document], ensure_ascii=False), encoding) == [document]


@seeded
@given(st.dictionaries(st.text("aNyo1é", min_size=1), st.lists(NUMBERS)))
def test_block_style_with_windows_line_ends_reads_back(read, document):
    assert read(yaml.safe_dump(document).replace("\n", "\r\n")) == document


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=8))
def test_any_text_is_read_or_refused(read, pieces):
    with suppress(InputError):
        assert read("".join(pieces)) == read("".join(pieces), "utf-8-sig")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[1e-4, -1/3, 010, +2, .5]", [1e-4, -1 / 3, 10, 2, 0.5]),
        ("[no, on, 1:30, 2021-02-19, .nan]", ["no", "on", "1:30", "2021-02-19", ".nan"]),
        ("title: 2024\ndescription: 1.10", {"title": "2024", "description": "1.10"}),
        ("{N: 1, 1: 2, null: 3}", {"N": 1, "1": 2, "null": 3}),
        ("a:\n\tb:\N{NO-BREAK SPACE}\N{MINUS SIGN}1", {"a": {"b": -1}}),
        ("[&a {x: 1, y: 2}, {<<: *a, y: 3}]", [{"x": 1, "y": 2}, {"x": 1, "y": 3}]),
    ],
)
def test_values_mean_what_they_look_like(read, text, value):
    assert read(text) == value


def bomb(level):
    return "a0: &a0 {x: 1}\n" + "".join(level(k, ", ".join([f"*a{k}"] * 9)) for k in range(20))


REFUSED = {
    "colon": ("title: Patient 7: paced", "Put text in quotes if it has a colon"),
    "bracket": ("title: [draft] Patient 7", "Put text in quotes"),
    "Windows path": ('mesh: "C:\\Users\\me\\a.vtu"', "Windows path in single quotes"),
    "aliases": (bomb(lambda k, many: f"a{k + 1}: &a{k + 1} [{many}]\n"), "expand beyond"),
    "merges": (bomb(lambda k, many: f"a{k + 1}: &a{k + 1} {{<<: [{many}]}}\n"), "expand beyond"),
    "cycle": ("&a [*a]", "expand beyond"),
    "nesting": ("[" * 100_000, "deeper than 32"),
    "size": ("#" * (MOST_BYTES + 1), "larger than 4,000,000 bytes"),
    "repeated key": ("a: 1\nb: 2\na: 3", "'a' is given twice. Correct line 3"),
    "indentation": ("a:\n  b: 1\n c: 2", "Correct line 3"),
    "tabs among spaces": ("a:\n\tb: 1\n  c: 2", "indent with spaces, not tabs"),
    "object": ("!!python/object/apply:math.sqrt [4]", "could not determine a constructor"),
    "empty number": ('!!float ""', "not usable YAML"),
    "no denominator": ("!!fraction 1/0", "not usable YAML"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(read, case):
    text, message = REFUSED[case]
    with pytest.raises(InputError, match=rf"s\.yaml: .*{message}"):
        read(text)
