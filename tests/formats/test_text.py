import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecguq.errors import InputError, InputWarning
from ecguq.formats.text import read_text
from ecguq.formats.unit_names import known_unit
from ecguq.units import CM_PER, MS_PER, MV_PER
from mesh_samples import seeded


@seeded
@given(
    st.lists(st.text("aV1 ,.µé", min_size=1), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_encoding_and_line_ending(tmp_path, lines, encoding, ending):
    (tmp_path / "a").write_bytes(ending.join(lines).encode(encoding))
    assert read_text(tmp_path / "a") == "\n".join(lines)


def test_a_code_page_is_a_guess_and_says_so(tmp_path):
    (tmp_path / "a").write_bytes("x (µm) ".encode("cp1252") + "é".encode())
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read_text(tmp_path / "a") == "x (µm) é"


@pytest.mark.parametrize(
    ("name", "cause"), [("no", "no such file"), (".", "folder"), ("b", "binary")]
)
def test_what_is_not_text_is_refused(tmp_path, name, cause):
    (tmp_path / "b").write_bytes(b"PK\x03\x04\0" + b"\x99" * 50)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


def test_spellings_of_units():
    assert [known_unit(s, CM_PER) for s in ("µm", "microns", "Millimetres")] == ["um", "um", "mm"]
    assert [known_unit(s, MS_PER) for s in ("ms", "msec", "seconds since 0")] == ["ms", "ms", "s"]
    assert [known_unit(s, MV_PER) for s in ("Volts", "mv", "mA")] == ["V", "mV", None]
