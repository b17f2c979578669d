"""What a reader measures on the figures, and whether their words stay apart."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

from ecguq import InputWarning
from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues
from ecguq.geometry.sphere import sphere
from ecguq.report.budget import Budget
from ecguq.report.budget_figure import SHADES, draw_budget
from ecguq.report.paper import LONGEST, PAGE, on_paper
from ecguq.report.pictures import RISING, SIGNED, Picture, View
from ecguq.report.portrait import _regions, portrait
from ecguq.report.scene import Scene
from ecguq.report.style import MOST_LEADS, SERIES, band, panels, save, series, styled
from ecguq.study.leads import NINE, STANDARD_12
from models import small_torso
from reports import collisions, drawn_texts, known, write_report

PLACEMENTS = [
    "careful",
    "a rather hurried one",
    "routine-in-the-ward",
    "_4",
    "at night",
    "6",
    "7th",
]


def ramps(height, duration=400):
    """Twelve leads that rise from 0 to `height` mV, or fall."""
    time = np.linspace(0, duration, 5)
    nominal = xr.DataArray(
        np.outer([1, -1] * 6, height * time / duration), {"lead": list(STANDARD_12), "time": time}
    )
    mean = nominal.expand_dims(placement=["only"])
    return xr.Dataset({"ecg_nominal": nominal, "ecg_mean": mean, "ecg_std": 0 * mean})


def in_mm(line):
    return line.get_transform().transform(line.get_xydata()) / line.figure.dpi * 25.4


@pytest.mark.parametrize(("height", "gain"), [(1.5, 10), (6, 5)])
def test_a_ruler_on_the_paper(height, gain):
    figure = on_paper(ramps(height)).figure
    [axes] = figure.axes
    pulses = [in_mm(line) for line in axes.lines if line.get_gid() == "pulse"]
    for pulse in pulses:
        assert pulse[3] - pulse[1] == pytest.approx([5, gain])  # 200 ms and 1 mV
    leads = np.array([in_mm(line) for line in axes.lines if line.get_label() == "nominal"])
    assert abs(leads[:, -1] - leads[:, 0]) == pytest.approx(np.tile([10, gain * height], (12, 1)))
    assert leads[:, 0, 1] == pytest.approx([pulse[0, 1] for pulse in pulses] * 4)
    texts = dict(drawn_texts(figure))
    assert f"25 mm/s   {gain} mm/mV" in texts and not collisions(figure)
    printed = sorted(STANDARD_12, key=lambda name: (-round(texts[name].y0, -1), texts[name].x0))
    assert " ".join(printed) == "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6"


@pytest.mark.parametrize(("height", "duration"), [(0.01, 4), (40, LONGEST)])
def test_a_sheet_fits_a_page(height, duration):
    [(_, _, *sides)] = on_paper(ramps(height, duration)).sheets
    assert (np.array(sides) <= PAGE).all()


def test_a_long_band_keeps_its_peaks():
    _, [[axes]] = panels(1, 1)
    mean = np.zeros(50_000)
    mean[12_345], mean[40_001] = 3, -2
    band(axes, np.arange(50_000), mean, np.ones(50_000))
    edge = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert len(edge) < 5000 and [edge.min(), edge.max()] == pytest.approx([-3.96, 4.96])


def test_a_grey_print_keeps_the_curves_and_the_scales_apart():
    looks = [series(k, marked=True) for k in range(len(SERIES))]
    for aspect in ("color", "linestyle", "marker"):
        assert len({look[aspect] for look in looks}) == len(looks)
    for colours in (RISING, SIGNED):
        grey = colours(np.linspace(0, 1, 21))[:, :3] @ [0.299, 0.587, 0.114]
        assert np.diff(grey).min() > 0.015


def test_nine_leads_and_seven_placements(tmp_path):
    still = {"distribution": "gaussian", "std": 0}
    placements = {
        name: still | {"groups": [{"electrodes": ["V2"], "std": 0.2 + 0.1 * k}]}
        for k, name in enumerate(PLACEMENTS)
    }
    leads = {f"{name} to {NINE[k - 1]}": {name: 1, NINE[k - 1]: -1} for k, name in enumerate(NINE)}
    with pytest.warns(InputWarning, match="the mesh makes the ECG wrong"):
        figures = write_report(small_torso({"placements": placements, "leads": leads}), tmp_path)
    with styled():
        assert {name: collisions(figure) for name, figure in figures.items()} == {
            name: []
            for name in (
                "budget",
                "ecg",
                "geometry",
                "fields",
                "mesh_error",
                "variance_parts",
                "quantiles",
            )
        }
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in ("budget", "ecg", "geometry", "mesh_error", "variance_parts"):
        caption = page.partition(f'id="figure-{name}"')[2].split("figcaption>")[1]
        assert "Not shown: the placement “7th”." in caption
    assert "7th" in (tmp_path / "tables" / "summary.csv").read_text(encoding="utf-8")


def test_a_caption_names_the_leads_that_it_leaves_out(tmp_path):
    leads = {f"L{k}": {"V2": k, "RA": -k} for k in range(1, MOST_LEADS + 2)}
    run = small_torso({"leads": leads, "placements.routine": None, "time.step": 40})
    [figure] = write_report(run, tmp_path, ["bands"]).values()
    assert [axes.get_title() for axes in figure.axes] == list(leads)[-12:]  # the widest
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Not shown: the leads “L1”, “L2”, “L3”, “L4”, “L5”, “L6” and 7 more." in page


def scene_of(turn=(0, 0, 0), electrodes_times=1, scale=1, heart_shift=0):
    """The built-in torso, which faces +x with its head at +z, as a user's mesh in another frame."""
    run, frame = small_torso(), Rotation.from_euler("xyz", turn, degrees=True).as_matrix()
    mesh = replace(run.body.mesh, points=scale * run.body.mesh.points @ frame.T, surround=None)
    study = run.study | {"anatomy": {"up": frame[:, 2].tolist()}}
    heart = Tissues(mesh, study["tissues"]).heart
    at = {name: scale * frame @ (mesh.landmarks[name] * electrodes_times) for name in NINE}
    return Scene(Body.of(mesh), study, (heart.points + heart_shift, heart.cells), at), frame


@pytest.mark.parametrize("turn", [(0, 0, 0), (0, 0, 180), (90, 0, -90), (0, 0, 45), (30, 50, 70)])
def test_the_front_is_found_in_any_frame(turn):
    scene, frame = scene_of(turn, electrodes_times=[-1, -1, 1])  # which must not mislead it
    assert (np.diag(scene.front.axes @ frame[:, [1, 2, 0]]) > np.cos(np.radians(5))).all()


@pytest.mark.parametrize("shift", [[-6, 0, 0], [0, -7, 0]], ids=["far back", "on the right"])
def test_an_unusual_heart_does_not_turn_the_body_round(shift):
    scene, _ = scene_of(heart_shift=shift)
    assert scene.front.axes[2] == pytest.approx([1, 0, 0]) and scene.sides_from == "electrodes"


def test_the_budget_has_each_error_under_its_lead_and_beside_its_cause():
    with styled():
        figure, _ = draw_budget(Budget(known(uncertain=True)), None)
        texts = drawn_texts(figure)
        assert not collisions(figure)
    boxes = dict(texts)

    def cell(row, lead):
        x, y = boxes[lead].intervalx.mean(), boxes[row].intervaly.mean()
        return [text for text, box in texts if box.contains(x, y)]

    assert cell("misplaced electrodes: hasty", "spread") == ["20"]
    assert cell("computing grid (mesh)", "coarse") == ["30"]
    assert cell("together: hasty", "spread") == ["36"]  # with a gain of 30 %
    assert cell("together, shape alone: hasty", "spread") == ["20"]
    assert cell("tissue conductivities", "flat") == ["flat"]


def test_a_maps_budget_shows_where_each_lead_lies():
    scene, _ = scene_of()
    scene.positions[0] *= [-1, 1, 1]  # RA goes on the back
    ecg = known(uncertain=True).sel(lead=["steady"] * 8 + ["coarse"])
    with styled():
        figure, _ = draw_budget(Budget(ecg.assign_coords(lead=list(NINE))), scene)
        assert not collisions(figure)
    [front] = [axes for axes in figure.axes if axes.get_title().startswith("computing")]
    [dots] = front.collections
    is_worst = (dots.get_facecolors() == SHADES.to_rgba(0.3)).all(axis=1)
    assert len(is_worst) == 8
    assert dots.get_offsets()[is_worst].data == pytest.approx(scene.positions[-1:, 1:])


def test_letters_that_the_font_lacks_stay_text(tmp_path, recwarn):
    with styled():
        for name, is_text in (("Müller", False), ("胸部", True)):
            figure, [[axes]] = panels(1, 1)
            axes.set_title(name)
            save(figure, tmp_path / "a.svg")
            assert (f">{name}</text>" in (tmp_path / "a.svg").read_text("utf-8")) == is_text
    assert not recwarn


def front_view(scene):
    with styled():
        figure, _ = portrait(scene, None)
        assert not collisions(figure)
        return dict(reversed(drawn_texts(figure))), figure


@pytest.mark.parametrize(("signs", "arm"), [([1, 1, 1], "RA"), ([-1, -1, 1], "LA")])
def test_a_wrong_frame_puts_the_left_arm_on_the_right(signs, arm):
    scene, _ = scene_of(electrodes_times=signs)
    texts, _ = front_view(scene)
    assert min(("RA", "LA"), key=lambda name: abs(texts[name].x0 - texts["right, −y"].x0)) == arm
    assert scene.hidden(scene.front)[scene.names.index("V2")] == (arm == "LA")


@pytest.mark.parametrize("scale", [0.1, 1, 10])
def test_a_wrong_unit_shows_against_the_ruler(scale):
    _, figure = front_view(scene_of(scale=scale)[0])
    front, *_, ruler = figure.axes
    body = front.images[-1].get_window_extent().width
    assert body / ruler.bbox.width == pytest.approx(scale * 34 / 12, rel=0.01)


def test_the_shades_have_a_gaussians_radii():
    run = small_torso()
    marginal = run.densities.placements["careful"].marginals[run.densities.electrodes.index("V2")]
    for rim, share in zip(_regions(marginal, run.body.mesh.points), (0.5, 0.95)):
        assert np.ptp(rim[:, 2]) / 2 == pytest.approx(0.5 * np.sqrt(-2 * np.log(1 - share)), 0.06)


def test_a_picture_of_two_balls_shows_the_nearer_one_as_a_disc():
    points, triangles = sphere(3000)
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    both = np.r_[points, points / 2 - [0, 0, 3]], np.r_[triangles, triangles + len(points)]
    picture = Picture(View(3, [0, 1, 0], [0, 0, 1]), *both)
    x, y, z = (picture.at_pixels(values) for values in both[0].T)
    pixel = (picture.extent[1] - picture.extent[0]) / picture.shape[1]
    assert len(z) * pixel**2 == pytest.approx(np.pi, rel=0.01) and z.min() > -0.1
    assert x**2 + y**2 + z**2 == pytest.approx(1, abs=0.01)
    steps = (np.c_[x - picture.extent[0], y - picture.extent[2]]) / pixel - 0.5
    assert abs(steps - steps.round()).max() < 1e-6  # each value is that at its pixel's centre
