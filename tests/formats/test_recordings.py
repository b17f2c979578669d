import re
import tracemalloc
from contextlib import suppress

import meshio
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecguq.anatomy.from_file import read_geometry
from ecguq.errors import InputError, InputWarning
from ecguq.formats.recordings import dat, open_recording
from ecguq.formats.recordings.ecgsim import read_ecgsim_matrix
from mesh_samples import seeded, tetrahedra

VOLTAGE = np.linspace(-85, 30, 40, dtype=np.float32).reshape(5, 8)
VOLTAGE[2, 3] = np.nan
TIMES = 10 + 2.0 * np.arange(5)


def write_igb(path, values=VOLTAGE, header="x:8 y:1 t:5 type:float org_t:10 inc_t:2"):
    path.write_bytes(header.encode().ljust(1023) + b"\f" + values.tobytes())
    return path


def write_netcdf(path, dimensions=("time", "node"), form="NETCDF4", names=("voltage",)):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", 5)
        file.createDimension("node", 8)
        time = file.createVariable("time", "f8", "time")
        time[:], time.units = TIMES / 1000, "s"
        for name in names:
            voltage = file.createVariable(name, "f4", dimensions, fill_value=-999)
            values = np.ma.masked_invalid(VOLTAGE / 1000)
            voltage[:], voltage.units = values if dimensions[0] == "time" else values.T, "V"


def write_xdmf(path):
    points, cells, _ = tetrahedra(1)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path.parent)  # meshio puts the HDF5 file in the working folder
        with meshio.xdmf.TimeSeriesWriter(path) as writer:
            writer.write_points_cells(points, [("tetra", cells)])
            for time, frame in zip(TIMES, VOLTAGE):
                writer.write_data(time, point_data={"phie": 0 * frame, "Vm": frame})


WRITERS = {
    "a.igb": (write_igb, TIMES),
    "a.nc": (write_netcdf, TIMES),
    "by node.nc": (lambda path: write_netcdf(path, ("node", "time")), TIMES),
    "a.xdmf": (write_xdmf, TIMES),
    "a.npy": (lambda path: np.save(path, VOLTAGE), None),
    "fortran.npy": (lambda path: np.save(path, np.asfortranarray(VOLTAGE, ">f4")), None),
    "a.dat": (lambda path: np.savetxt(path, VOLTAGE.ravel()), None),
    "a.source": (
        lambda path: path.write_bytes(np.array([8, 5], "<i4").tobytes() + VOLTAGE.T.tobytes()),
        np.arange(5),
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_one_voltage_in_every_format(tmp_path, name):
    write, times = WRITERS[name]
    write(tmp_path / name)
    recording = open_recording(tmp_path / name, nodes=[8])
    assert (recording.frames, recording.nodes) == (5, 8)
    assert recording.times is None if times is None else recording.times == pytest.approx(times)
    for start, stop in [(0, 5), (1, 3), (4, 5), (2, 2)]:
        block = recording.read(start, stop)
        assert block.dtype == np.float32
        np.testing.assert_allclose(block, VOLTAGE[start:stop], rtol=1e-6)


@pytest.mark.parametrize("name", WRITERS)
def test_cut_short_is_refused_with_both_numbers(tmp_path, name):
    WRITERS[name][0](tmp_path / name)
    path = tmp_path / name.replace("xdmf", "h5")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=rf"{path.name}: .*\d.* \d.*cut short"):
        open_recording(tmp_path / name, nodes=[8])


def test_classic_netcdf_cut_short(tmp_path):
    path = tmp_path / "a.nc"
    write_netcdf(path, form="NETCDF3_CLASSIC")
    assert open_recording(path).read(4, 5)[0, -1] == pytest.approx(30)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        open_recording(path)


def test_a_variable_is_not_guessed(tmp_path):
    write_netcdf(tmp_path / "a.nc", names=["a", "b"])
    assert open_recording(tmp_path / "a.nc", "b").nodes == 8
    for variable in (None, "c"):
        with pytest.raises(InputError, match="a, b"):
            open_recording(tmp_path / "a.nc", variable)


def test_a_time_series_gives_its_mesh(tmp_path):
    write_xdmf(tmp_path / "a.xdmf")
    assert read_geometry(tmp_path / "a.xdmf", "cm").cells.shape == (6, 4)


@seeded
@given(
    st.sampled_from([("float", "f4"), ("double", "f8"), ("short", "i2"), ("int", "i4")]),
    st.sampled_from([("little_endian", "<"), ("big_endian", ">")]),
    st.sampled_from(["t:3", "", "t:"]),
    st.sampled_from(["inc_t:0.5", "dim_t:1", "inc_t: dim_t:9 dim_t:1"]),
    st.randoms(),
)
def test_igb_headers(tmp_path, kind, order, frames, step, random):
    fields = ["x:2", "y:4", f"type:{kind[0]}", f"systeme:{order[0]}", frames, step]
    fields += ["facteur:0.002", "zero:-0.08", "unites:V", "unites_t:s", "aut:"]
    random.shuffle(fields)
    raw = np.arange(24).reshape(3, 8).astype(order[1] + kind[1])
    recording = open_recording(write_igb(tmp_path / "a.igb", raw, " \r\n".join(fields)))
    assert recording.read(0, 3) == pytest.approx(2 * raw - 80)
    assert recording.read(0, 1).dtype == (float if kind[0] == "double" else np.float32)
    assert recording.times == pytest.approx([0, 500, 1000])


@seeded
@given(
    st.dictionaries(
        st.sampled_from(["x", "z", "t", "type", "inc_t", "zero"]),
        st.sampled_from(["0", "-1", "nan", "1e300", "2.5", "vec3f", str(10**12), "4"]),
    )
)
def test_a_damaged_igb_header_is_read_or_refused(tmp_path, fields):
    header = "x:8 type:float " + " ".join(map(":".join, fields.items()))
    with suppress(InputError):
        open_recording(write_igb(tmp_path / "a.igb", header=header))


def test_an_unknown_unit_warns_and_a_huge_count_is_refused(tmp_path):
    with pytest.warns(InputWarning, match="taken as mV"):
        open_recording(write_igb(tmp_path / "a.igb", header="x:8 type:float unites:au"))
    with pytest.raises(InputError, match="limit"):
        open_recording(write_igb(tmp_path / "a.igb", header=f"x:{10**12} type:float"))


@seeded
@given(st.integers(1, 30), st.sampled_from(["\n", "\r\n", " \n\n"]))
def test_dat_frames_across_chunks(tmp_path, monkeypatch, chunk, ending):
    monkeypatch.setattr(dat, "_CHUNK", chunk)
    (tmp_path / "a.dat").write_bytes(ending.join(map(str, VOLTAGE.ravel())).encode("utf-8-sig"))
    np.testing.assert_equal(open_recording(tmp_path / "a.dat", nodes=[8]).read(1, 5), VOLTAGE[1:])


@pytest.mark.parametrize("chunk", [7, 1000])
def test_a_text_table_either_way_round(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(dat, "_CHUNK", chunk)
    for values in (VOLTAGE, VOLTAGE.T, VOLTAGE.reshape(10, 4)):
        np.savetxt(tmp_path / "a.dat", values, "%.8g")
        block = open_recording(tmp_path / "a.dat", nodes=[20, 8], frames=5).read(1, 4)
        np.testing.assert_allclose(block, VOLTAGE[1:4], rtol=1e-5)


WHOLE = np.arange(-90, 30, 3).reshape(5, 8)


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("x:8 t:5 type:long org_t:10 inc_t:2", "<i8"),
        ("x:8 type:long systeme:big_endian org_t:10 inc_t:2", ">i8"),
        ("x:8 t:5 type:long org_t:10 inc_t:2", "<i4"),
        ("x:8 t:5 type:hfloat org_t:10 inc_t:2", "<f2"),
        ("X:8,Y:1,T:5;TYPE:FLOAT, ORG_T:10,INC_T:2", "<f4"),
        ("x:8 type:float org_t:10 inc_t:2\r\n* was inc_t:7 x:4\r\n", "<f4"),
        ("x:8 type:float org_t:10 fac_t:2", "<f4"),
        ("x:8 type:float org_t:10 inc_t:2 dim_t:10", "<f4"),
        ("x:8 type:float org_t:10 inc_t:2 dim_t:18", "<f4"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_igb_as_meshalyzer_reads_it(tmp_path, header, kind):
    recording = open_recording(write_igb(tmp_path / "a.igb", WHOLE.astype(kind), header))
    assert (recording.read(0, 5) == WHOLE).all() and (recording.times == TIMES).all()


def test_an_igb_that_disagrees_with_itself_warns(tmp_path):
    with pytest.warns(InputWarning, match="2 apart, and dim_t 20.*write inc_t:20"):
        open_recording(write_igb(tmp_path / "a.igb", header="x:8 type:float inc_t:2 dim_t:80"))


def test_the_advice_for_an_igb_cut_short_keeps_the_step(tmp_path):
    path = write_igb(tmp_path / "a.igb", header="x:8 type:float org_t:10 t:9 dim_t:16")
    with pytest.raises(InputError, match=r"9 frames.*5.*cut short") as refusal:
        open_recording(path)
    advice = " ".join(re.findall(r"\b\w*t:\d+", str(refusal.value)))
    write_igb(path, header=f"x:8 type:float org_t:10 {advice}")
    assert (open_recording(path).times == TIMES).all()


def write_raw(path, values, name="vm", form="NETCDF4", times=TIMES, **attributes):
    """Stores the values as they are, whatever the attributes say of them."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", len(times))
        file.createDimension("node", 8)
        file.createVariable("time", "f8", "time")[:] = times
        voltage = file.createVariable(name, values.dtype, ("time", "node"))
        voltage[: len(values)] = values
        voltage.setncatts(attributes)
    return path


@pytest.mark.parametrize(("kind", "scale"), [("1", 2), ("2", 400)])
def test_netcdf_unsigned(tmp_path, kind, scale):
    packed = ((WHOLE + 100) * scale).astype(f"u{kind}")
    packed[0, 0] = 2 ** (8 * int(kind) - 1) + 1  # as a signed number, this is the default fill
    stated = {"scale_factor": 1 / scale, "add_offset": -100.0, "_Unsigned": "true"}
    path = write_raw(tmp_path / "a.nc", packed.view(f"i{kind}"), form="NETCDF3_CLASSIC", **stated)
    assert open_recording(path).read(0, 5) == pytest.approx(packed / scale - 100)


@pytest.mark.parametrize(
    "stated",
    [{"valid_range": [-99.0, 20.0]}, {"valid_max": 20.0}, {"missing_value": [21.0, 24, 27]}],
)
def test_netcdf_values_outside_their_stated_range_are_missing(tmp_path, stated):
    block = open_recording(write_raw(tmp_path / "a.nc", 1.0 * WHOLE, **stated)).read(0, 5)
    np.testing.assert_equal(block, np.where(WHOLE > 20, np.nan, WHOLE))


def test_netcdf_default_fill_and_groups(tmp_path):
    recording = open_recording(write_raw(tmp_path / "a.nc", 1.0 * WHOLE[:3], "run/heart/vm"))
    assert (recording.read(0, 3) == WHOLE[:3]).all() and np.isnan(recording.read(3, 5)).all()
    assert (recording.times == TIMES).all()
    assert open_recording(tmp_path / "a.nc", "vm").frames == 5


@pytest.mark.filterwarnings("error")
def test_the_only_field_is_not_taken_whatever_its_name(tmp_path):
    for name in ("phie", "phi_e", "Cai", "u_e", "LAT"):
        with pytest.raises(InputError, match=f"called '{name}', which means the"):
            open_recording(write_raw(tmp_path / "a.nc", WHOLE, name))
    assert open_recording(tmp_path / "a.nc", "LAT").nodes == 8
    with pytest.warns(InputWarning, match="called 'pressure'"):
        open_recording(write_raw(tmp_path / "a.nc", WHOLE, "pressure"))
    for name in ("u", "f_12", "V_m", "Vm (mV)", "transmembrane_potential"):
        open_recording(write_raw(tmp_path / "a.nc", WHOLE, name))
    with pytest.raises(InputError, match="means the extracellular"):
        open_recording(
            write_raw(tmp_path / "a.nc", WHOLE, "u", long_name="extracellular potential")
        )
    open_recording(write_raw(tmp_path / "a.nc", WHOLE, "q", long_name="membrane potential"))


@pytest.mark.parametrize(
    "saved", [[0, 1, 2, 2, 3, 4], [0, 1, 2, 3, 1, 2, 3, 4], [0, 0, 1, 2, 3, 4]]
)
def test_frames_saved_again_at_a_restart(tmp_path, saved):
    stale = np.array([frame in saved[k + 1 :] for k, frame in enumerate(saved)])
    path = write_raw(tmp_path / "a.nc", WHOLE[saved] + 9 * stale[:, None], times=TIMES[saved])
    recording = open_recording(path)
    assert (recording.read(0, 5) == WHOLE).all() and (recording.times == TIMES).all()


@pytest.mark.parametrize("saved", [[0, 2, 1, 3, 4], [0, 1, 2, 0, 1, 2]])
def test_times_out_of_order_or_from_zero_again_are_refused(tmp_path, saved):
    with pytest.raises(InputError, match="do not increase"):
        open_recording(write_raw(tmp_path / "a.nc", WHOLE[saved], times=TIMES[saved]))


def test_objects_are_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]]))
    with pytest.raises(InputError, match="not real numbers"):
        open_recording(tmp_path / "a.npy")


def test_reading_holds_one_block(tmp_path):
    path = write_igb(tmp_path / "a.igb", np.zeros((50, 20_000), "f4"), "x:20000 type:float")
    tracemalloc.start()
    block = open_recording(path).read(20, 30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * block.nbytes


def test_real_files(data):
    sheet = open_recording(data / "opencarp/sheet/vm.igb")
    assert (sheet.frames, sheet.nodes, sheet.times[-1]) == (78, 10201, pytest.approx(993.3))
    assert -100 < sheet.read(0, 78).min() < sheet.read(0, 78).max() < 100
    source = open_recording(data / "ecgsim/user.source")
    transfer = read_ecgsim_matrix(data / "ecgsim/ventricles2standard_12.mat")
    reference = read_ecgsim_matrix(data / "ecgsim/standard_12.refECG")
    ecg = 0.01 * transfer @ source.read(0, reference.shape[1]).T
    assert np.linalg.norm(ecg - reference) < 0.2 * np.linalg.norm(reference)
