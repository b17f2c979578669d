"""The compiled reader of numbers, against Python's own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecguq.formats.tables.numbers import LARGE, plain_numbers
from ecguq.formats.tables.scan import code, scan_coded, scan_table

WORDS = st.from_regex(r"[-+]?[0-9]{0,10}\.?[0-9]{0,9}([eE][-+]?[0-9]{0,2})?", fullmatch=True)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(WORDS | st.text("0123456789.+-eE,x", min_size=1, max_size=6))
def test_what_it_reads_is_what_python_reads(word):
    values = scan_table(f"1 {word}\n\t2  3".encode())
    assert values is None or values.tolist() == [[1, float(word)], [2, 3]]


@pytest.mark.parametrize("layout", ["%f", "%.9e", "%g", "%+.3E", "%d"])
def test_it_takes_the_usual_layouts(layout):
    numbers = np.random.default_rng(0).normal(size=(500, 3)) * [1e-3, 1, 1e5]
    words = np.char.mod(layout, numbers)
    text = "\n\n".join(" ".join(row) for row in words)
    assert np.array_equal(scan_table(text.encode()), words.astype(float))


@pytest.mark.parametrize("text", ["1 2\n3", "1\n2 3\n4", "", "nan", "Tt 1", "0." + "1" * 17])
def test_it_leaves_the_rest_to_numpy(text):
    assert scan_table(text.encode()) is None


def test_a_large_table_with_one_long_number_is_still_read(tmp_path):
    text = "0.5 2\n" * (LARGE // 6) + "0.1234567890123456789 nan\n"
    assert plain_numbers(tmp_path, text, None)[-1, 0] == 0.1234567890123456789


def test_codes():
    assert scan_coded(b"Tt 1 -2\nLn\t+3").tolist() == [code("Tt"), 1, -2, code("Ln"), 3]
    assert [scan_coded(text) for text in (b"Tt1", b"Ttt 1", b"T 1", b"Tt 1.0", b"1e3")] == [
        None
    ] * 5
