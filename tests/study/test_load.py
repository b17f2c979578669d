# ruff: noqa: E501
import re
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecguq import compute_ecg
from ecguq.errors import InputError
from ecguq.study.document import read_document
from ecguq.study.load import changed, load_study, shipped
from ecguq.study.schema import validate
from mesh_samples import seeded
from patient import ELECTRODES, POINTS, STUDY, VOLTAGE, write_body
from studies import save, small_ring

JITTER = "placements.jitter"
MISTAKES = [  # the change, the key that the refusal names, and a part of its remedy
    ({"tisues": {}, "tissues": None}, "tisues", "Did you mean 'tissues'"),
    ({"anatomy.colour": 1}, "anatomy.colour", "Use only mesh, unit"),
    ({"leads": None}, "leads", "standard-12"),
    ({"anatomy.unit": "inch"}, "anatomy.unit", "um, mm, cm or m"),
    ({"anatomy.unit": None}, "anatomy.unit", "Add it"),
    ({"anatomy.ring": {}}, "anatomy", "exactly one of mesh, surfaces"),
    ({"anatomy.size": 1}, "anatomy.size", "Remove it"),
    ({"anatomy.up": [0, 0, 0]}, "anatomy.up", "toward the head"),
    ({"anatomy": {"ring": {}, "unit": "mm"}}, "anatomy.unit", "Remove the key"),
    ({"anatomy": {"ring": {"heart_centre": [9, 0]}}}, "anatomy.ring.heart_centre", "Move it"),
    ({"anatomy": {"ring": {"inner_radius": 3}}}, "anatomy.ring.inner_radius", "smaller"),
    ({"anatomy": {"ring": {"heart_size": 1e-5}}}, "anatomy.ring.heart_size", "Raise it"),
    ({"anatomy": {"torso": {"chest_size": 0.01}}}, "anatomy.torso.chest_size", "Raise it"),
    ({"tissues.torso.conductivity": -2}, "tissues.torso.conductivity", "positive"),
    ({"tissues.torso.conductivity": "0,2"}, "tissues.torso.conductivity", "decimal point"),
    ({"tissues.torso.conductivity": "2 mS/cm"}, "tissues.torso.conductivity", "no unit"),
    ({"tissues.heart.intracellular": [3, 0]}, "tissues.heart.intracellular[1]", "positive"),
    ({"tissues.heart.extracellular": None}, "tissues.heart.extracellular", "Add it"),
    ({"tissues.torso.tags": 1}, "tissues.torso.tags", "A list"),
    ({"tissues.heart": None}, "tissues", "`intracellular` and `extracellular`"),
    ({"electrodes.file": "e.csv"}, "electrodes", "exactly one of positions, file"),
    ({"electrodes.positions.V1": [1]}, "electrodes.positions.V1", "coordinates"),
    ({"electrodes.positions.V6": None}, "leads: standard-12", "'V6'. Add it"),
    ({"leads": "standard-15"}, "leads", "standard-12; each-to-average"),
    ({"leads": {"I": {"LA": 1, "RA": -0.9}}}, "leads.I", "sum to zero"),
    ({"leads": {"I": {"LA": 1, "XX": -1}}}, "leads.I", "use one of RA, LA"),
    ({"leads": {"I": {}}}, "leads.I", "Weigh two"),
    ({f"{JITTER}.distribution": "normal"}, f"{JITTER}.distribution", "gaussian with a std"),
    ({f"{JITTER}.std": -1}, f"{JITTER}.std", "zero or more"),
    ({f"{JITTER}.radius": 1}, JITTER, "takes `std`"),
    ({f"{JITTER}.groups": [{"electrodes": ["V9"]}]}, f"{JITTER}.groups[0].electrodes", "Add it"),
    ({"source.voltage": "vm.igb"}, "source", "exactly one of voltage"),
    ({"source": {"sites": [{"position": [0, 0, 0]}]}}, "source.velocity", "Add it"),
    ({"source.action_potential.rest": 40}, "source.action_potential.plateau", "Raise it"),
    ({"time": None}, "time", "Add the samples"),
    ({"time.stop": -1}, "time.stop", "later"),
    ({"time.step": 0}, "time.step", "positive"),
    ({"time.step": 1e-9}, "time.step", "Raise it"),
    ({"qrs": [90, 10]}, "qrs", "later"),
    ({"sweep.variations": {"a": {"time.step": 1}}}, "sweep.variations.a: time", "Keep the same"),
    ({"sweep.variations": {"a": {"anatomy.unt": 1}}}, "sweep.variations.a: anatomy.unt", "'unit'"),
    ({"sweep.variations": {"a": {"leads.I": 1}}}, "sweep.variations.a: leads.I", "as a whole"),
    ({"accept": ["mouse"]}, "accept[0]", "never, no-beat"),
    ({"anatomy.tags": 2024}, "anatomy.tags", "in quotes"),
    ({"checks.monte_carlo.draws": 10**9}, "checks.monte_carlo.draws", "100 million"),
    ({"checks.monte_carlo.batches": 1001}, "checks.monte_carlo.batches", "1 to 1,000"),
    ({"sweep.variations": dict.fromkeys(range(10_001), 0)}, "sweep.variations", "up to 10,000"),
    ({"localise.truth": "fine"}, "localise.truth", "Add it to sweep"),
]
EXAMPLE = """\
anatomy:
  mesh: patient.vtu        # or a built-in model with its sizes, or closed surfaces to fill
  unit: mm                 # um, mm, cm or m: of the mesh, and of every position in this file
  tags: region             # the cell array of region tags; optional where only one can be meant
  fibres: fibres           # a cell or point array, or a file; optional where the heart is isotropic
  up: [0, 0, 1]            # toward the head; this is the default

tissues:                   # mS/cm. A pair is [along, across] the fibres. The names are free.
  torso: {tags: [1], conductivity: 2}
  heart: {tags: [2], intracellular: [3, 0.3], extracellular: [3, 1.2]}

electrodes:
  positions: {RA: [-38, -228, 125], V1: [118, -29, 0]}     # two coordinates in 2-D
  # or:  file: electrodes.csv, with its own optional unit

leads: standard-12         # or weights that sum to zero: {II: {VF: 1, VL: -1}}

placements:                # lengths in cm, measured along the skin
  disc: {distribution: uniform, radius: 1.5}
  jitter: {distribution: gaussian, std: 1.0}               # std along each direction
  habit:
    distribution: gaussian
    std: 1.0
    groups:
      - {electrodes: [V1, V2], bias: [0, 2.0], shared_std: 1.5}
      - {electrodes: [RA, LA, LL], std: 0}                 # these stay put

source:
  voltage: vm.igb          # mV at the nodes; a .npy file is (time, node)
  # or:  activation: lat.dat                               # ms, one value a node
  # or:  sites: [{position: [10, 20, 5], time: 0}]         # solved with the eikonal equation
  #      velocity: [65, 26]                                # cm/s along and across the fibres

time: {start: 0, stop: 130, step: 1}     # ms, stop included; optional where the voltage file has times
"""


@pytest.mark.parametrize(("changes", "key", "remedy"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_refusal_names_the_file_the_key_and_the_remedy(tmp_path, changes, key, remedy):
    path = save(changed(STUDY, changes), tmp_path)
    with pytest.raises(InputError, match=f"^{re.escape(f'{path}: {key}: ')}.*{re.escape(remedy)}"):
        load_study(path)


@pytest.mark.slow
def test_the_example_is_valid_and_runs_once_it_lists_all_nine_electrodes(tmp_path):
    (tmp_path / "s.yaml").write_text(EXAMPLE, encoding="utf-8")
    validate(example := read_document(tmp_path / "s.yaml"))
    with pytest.raises(InputError, match="there is no electrode 'LA'"):
        load_study(tmp_path / "s.yaml")

    write_body(tmp_path, points=10 * POINTS)
    (tmp_path / "body.vtu").rename(tmp_path / "patient.vtu")
    header = f"x:{len(POINTS)} t:13 type:double inc_t:11".encode().ljust(1024)
    (tmp_path / "vm.igb").write_bytes(header + VOLTAGE.tobytes())
    example["electrodes"]["positions"] = {k: [10 * x for x in v] for k, v in ELECTRODES.items()}
    std = compute_ecg(save(example, tmp_path)).ecg_std
    assert std.shape == (3, 12, 131)
    assert std.sel(placement="habit", lead="I").max() == 0 < std.sel(lead="V1").max("time").min()


@pytest.mark.parametrize("name", shipped())
def test_shipped_studies_load_by_name(name):
    assert load_study(name).name == name


def test_paths_from_windows_or_from_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    changes = {"anatomy.mesh": r"meshes\a.vtu", "source": {"voltage": "~/vm.igb"}}
    study = load_study(save(changed(STUDY, changes), tmp_path)).settings
    assert study["anatomy"]["mesh"] == str(tmp_path / "meshes" / "a.vtu")
    assert study["source"]["voltage"] == str(tmp_path / "home" / "vm.igb")


@pytest.mark.parametrize(("given", "unit"), [("CM", "cm"), ("µm", "um"), ("Millimetres", "mm")])
def test_a_unit_however_it_is_spelt(tmp_path, given, unit):
    changes = dict.fromkeys(["anatomy.unit", "electrodes.unit", "source.unit"], given)
    study = load_study(save(changed(STUDY, changes), tmp_path)).settings
    assert {study[section]["unit"] for section in ("anatomy", "electrodes", "source")} == {unit}


def test_a_windows_path_whose_escapes_happen_to_be_valid(tmp_path):
    path = save(STUDY, tmp_path)
    path.write_text(path.read_text().replace("body.vtu", r'"data\new\torso.vtu"'))
    with pytest.raises(InputError, match="Windows path in single quotes"):
        load_study(path)


def test_a_variation_leaves_the_study_and_an_aliased_section_alone(tmp_path):
    shared = {"distribution": "gaussian", "std": 1}
    changes = {
        "placements": {"a": shared, "b": shared},
        "sweep.variations": {"wide": {"placements.a.std": 2}},
    }
    study = load_study(save(changed(STUDY, changes), tmp_path))
    assert [p["std"] for p in study.variations["wide"]["placements"].values()] == [2, 1]
    assert [p["std"] for p in study.settings["placements"].values()] == [1, 1]


@pytest.mark.parametrize("name", ["../up", "{case}", ".hidden", "x" * 300])
def test_a_variation_is_named_like_a_folder(tmp_path, name):
    with pytest.raises(InputError, match="becomes a folder's"):
        load_study(save(changed(STUDY, {"sweep.variations": {name: {}}}), tmp_path))


@pytest.mark.parametrize("text", ["", "words", "[1, 2]", "anatomy:"])
def test_what_is_no_study(tmp_path, text):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=r"s\.yaml: .*Expected"):
        load_study(tmp_path / "s.yaml")


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@settings(seeded, max_examples=80)
@given(
    st.sampled_from([STUDY, small_ring()]),
    st.randoms(use_true_random=True),
    st.sampled_from([None, True, 0, -1, 1e90, 1e-90, "", "x" * 300, "\0", [], {}, [0, 0], [[]]]),
)
def test_any_one_wrong_value_is_accepted_or_refused_by_name(tmp_path, study, random, value):
    study = deepcopy(study)
    section, key = random.choice(list(places(study)))
    section[key] = value
    path = save(study, tmp_path)
    try:
        assert load_study(path).settings.keys() >= study.keys()
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
