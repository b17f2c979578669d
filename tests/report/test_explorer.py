"""The explorer, moved by keyboard and mouse in a real browser."""

import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

import ecguq
from ecguq.ecg.displaced import quantile_stream
from ecguq.formats.netcdf import write
from ecguq.report.chapter import Chapter
from ecguq.report.page import write_page
from models import gap, small_torso

DRIVER, BROWSER = shutil.which("chromedriver"), shutil.which("chromium")
pytestmark = pytest.mark.skipif(not (DRIVER and BROWSER), reason="needs chromium and chromedriver")


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    for flag in ("headless", "disable-background-networking", "disable-component-update"):
        options.add_argument(f"--{flag}")
    options.add_argument("--window-size=1100,900")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


def test_a_moved_electrode_gives_the_librarys_curve(browser, tmp_path):
    run = small_torso({"placements.careful": None})
    files = {"ecg": tmp_path / "ecg.nc", "quantiles": tmp_path / "quantiles.nc"}
    write(run.ecg, files["ecg"], run.study)
    write(quantile_stream(run.ecg), files["quantiles"], run.study)
    Chapter(chapter := tmp_path / "chapters" / "blame.html", files, run.study).draw()
    write_page([chapter], "torso", run.study, tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())

    def curves():
        return np.array(
            browser.execute_script(
                "return [...document.querySelectorAll('.moved')].map(c => c.values)"
            )
        )

    def heights(lead):
        points = browser.find_elements(By.CSS_SELECTOR, ".moved")[lead].get_dom_attribute("points")
        return np.array(points.split(","), float)[1::2]

    browser.find_element(By.ID, "electrode").send_keys("V2")
    around, up = browser.find_elements(By.CSS_SELECTOR, "#sliders input")
    around.send_keys(Keys.LEFT * 20)
    up.send_keys(Keys.RIGHT * 40)
    expected = ecguq.displaced_ecg(run.ecg, {"V2": [-1, 2]})
    assert gap(curves(), expected.values) < 1e-4 and gap(expected, run.ecg.ecg_nominal) > 0.2
    assert np.corrcoef(heights(7), expected.sel(lead="V2"))[0, 1] < -0.999999  # SVG's y points down

    pad = browser.find_element(By.ID, "pad")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", pad)
    ActionChains(browser).drag_and_drop_by_offset(pad, 20, 15).perform()
    dragged = [float(slider.get_attribute("value")) for slider in (around, up)]
    assert dragged[0] > 0 > dragged[1]
    # The sliders show a drag to the nearest half millimetre.
    assert gap(curves(), ecguq.displaced_ecg(run.ecg, {"V2": dragged}).values) < 0.03
    assert not browser.get_log("browser")
