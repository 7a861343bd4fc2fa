"""Checks report.html in headless Chromium: it draws, its controls work, and names stay text."""

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from selenium.webdriver import ActionChains, Chrome, ChromeOptions, ChromeService, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

NAMES = ["<script>", "=1+1", "</script><img src=x onerror=\"document.title='run'\"><!--"]
STEM = "a<b>&c"
JOB = """(
    mesh: Box(size: (8, 4, 1), cells: (16, 8, 2)),
    materials: {"m": Elastic(young: 1000, poisson: 0.3)},
    parts: [(material: "m")],
    tools: {"ball": (shape: Sphere(radius: 3), path: [(0, (2, 2, 4)), (2, (10, 2, 3.6))])},
    contact: [(tool: "ball", on: "z1")],
    steps: [(increment: Fixed(0.2), conditions: [Hold(on: "z0")])],
    probes: {PROBES},
)"""
# The count of pixels with a colour, and a hash of them all.
PICTURE = """
    const { data } = document.getElementById("view").getContext("2d").getImageData(0, 0, 1500, 840);
    let [coloured, hash] = [0, 0];
    for (let at = 0; at < data.length; at += 4) {
        coloured += Math.abs(data[at] - data[at + 2]) > 20;
        hash = (Math.imul(hash, 31) + data[at] + 3 * data[at + 1]) | 0;
    }
    return [coloured, hash];
"""


class Mismatch(Exception):
    """A file does not do what it should."""


def expect(what: str, holds: object) -> None:
    """Raises a mismatch unless it holds."""
    if not holds:
        raise Mismatch(what)
    print(f"{what}: ok")


def check_files(out: Path) -> None:
    """The names in the CSV and in the VTU."""
    with (out / "history.csv").open(newline="") as file:
        expect("names are text in the CSV", next(csv.reader(file))[1:] == [NAMES[0], "'=1+1", NAMES[2]])
    reader: Any = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(out / f"{STEM}_0005.vtu"))
    reader.Update()
    data = reader.GetOutput().GetFieldData()
    found = [data.GetArrayName(index) for index in range(data.GetNumberOfArrays())]
    expect("names are text in the VTU", found == NAMES)


def check_page(browser: Any) -> None:
    """The picture, each control, the curves and the texts."""

    def element(name: str) -> Any:
        return browser.find_element(By.ID, name)

    def changes(what: str, action: Callable[[], object]) -> None:
        before = browser.execute_script(PICTURE)
        action()
        WebDriverWait(browser, 20).until(lambda _: browser.execute_script(PICTURE) != before, what)
        print(f"{what}: ok")

    expect("it draws", browser.execute_script(PICTURE)[0] > 100_000)
    drag = ActionChains(browser).drag_and_drop_by_offset(element("view"), 80, 30)
    changes("dragging turns it", drag.perform)
    changes("keys turn it", lambda: element("view").send_keys(Keys.ARROW_LEFT))
    changes("the view is reset", element("reset").click)
    changes("the field is chosen", lambda: Select(element("field")).select_by_value("displacement z"))
    changes("the motion is magnified", lambda: element("scale").send_keys("0"))
    changes("the mesh is hidden", element("edges").click)
    changes("the tools are hidden", element("tools").click)
    changes("the slider goes back in time", lambda: element("time").send_keys(Keys.HOME))
    expect("it names the time", element("moment").text.startswith("time 0.2"))
    changes("it plays", element("play").click)

    captions = browser.find_elements(By.CSS_SELECTOR, "#probes figcaption b")
    expect("names are text in the page", [caption.text for caption in captions] == NAMES)
    expect("no name has run", browser.title == f"{STEM} · Billet")
    expect("no name is an element", len(browser.find_elements(By.CSS_SELECTOR, "script, img")) == 3)
    expect("all curves are drawn", len(browser.find_elements(By.TAG_NAME, "polyline")) == 6)
    expect("the warning is shown", "lasts until time 2" in element("warnings").text)
    expect("the job is shown", "Sphere(radius: 3" in element("job").text)
    fetched = browser.execute_script("return performance.getEntriesByType('resource').length")
    errors = [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    expect("nothing is fetched, and nothing fails", fetched == 0 and not errors)


def main() -> int:
    """Runs a job, checks its results, and returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("billet", type=Path, help="the billet binary")
    billet = parser.parse_args().billet.resolve()
    options = ChromeOptions()
    # The sandbox needs namespaces that containers lack, and the page is our own.
    for argument in ("--headless", "--no-sandbox", "--disable-background-networking"):
        options.add_argument(argument)
    options.add_argument("--window-size=1100,1400")
    with tempfile.TemporaryDirectory() as name:
        job, out = Path(name, f"{STEM}.ron"), Path(name, "out")
        probes = [f'r#"{probe}"#: ToolForce(tool: "ball", component: Z)' for probe in NAMES]
        job.write_text(JOB.replace("PROBES", ", ".join(probes)))
        subprocess.run([billet, "run", job, "--out", out], capture_output=True, check=True)
        with Chrome(options, ChromeService(shutil.which("chromedriver") or "chromedriver")) as browser:
            try:
                check_files(out)
                browser.get((out / "report.html").as_uri())
                check_page(browser)
            except Mismatch as mismatch:
                print(f"{mismatch}: FAILED")
                return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
