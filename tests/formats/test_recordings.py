import tracemalloc
from contextlib import suppress

import meshio
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecguq.errors import InputError, InputWarning
from ecguq.formats import recordings
from ecguq.formats.meshes import read_geometry
from ecguq.formats.recordings import open_recording, read_ecgsim_matrix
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
    monkeypatch.setattr(recordings, "_CHUNK", chunk)
    (tmp_path / "a.dat").write_bytes(ending.join(map(str, VOLTAGE.ravel())).encode("utf-8-sig"))
    np.testing.assert_equal(open_recording(tmp_path / "a.dat", nodes=[8]).read(1, 5), VOLTAGE[1:])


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
