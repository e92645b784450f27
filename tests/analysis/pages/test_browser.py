"""Every kind of page, opened from its file in Chromium."""

import shutil

import pytest

from analysis import write_day_page, write_report, write_schedule_page
from rescheduler import Solution
from sim import simulate
from tests.analysis.pages.cases import FORMULA, MARKUP, awkward_day, small_case
from tests.analysis.report.test_decision import alternatives, runs_of
from tests.analysis.synthetic import ABCOUDE, synthetic
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")

PHONE, LAPTOP = 390, 1280
CUT_TABLE = """[...document.querySelectorAll("table")]
    .some(table => table.offsetWidth > table.parentNode.clientWidth)"""


def report(folder):
    costs = dict(zip(("es", MARKUP, FORMULA), ABCOUDE.values(), strict=True))
    return write_report(synthetic(costs, noise=500), folder)


def schedule(folder):
    case = small_case(MARKUP, FORMULA, "W" * 80)
    return write_schedule_page(*case, folder / "show.html", title="x" * 80)


def illegal_schedule(folder):
    return write_schedule_page(small_case(MARKUP, FORMULA)[0], Solution(), folder / "show.html")


def day(folder):
    study = toy_study(day=awkward_day())
    record = simulate(study, GiveUp())
    return write_day_page(record.events_table(), study.day, record.stages, folder / "day.html")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


def inspect(browser, file):
    """What is wrong with a page, and the text that it shows."""
    faults, page = [], browser.new_page(offline=True)

    def requested(request):
        if request.url != file.as_uri() and not request.url.startswith("data:"):
            faults.append(f"requests {request.url}")

    page.on("request", requested)
    page.on("console", lambda line: line.type == "error" and faults.append(f"logs {line.text}"))
    page.on("pageerror", lambda error: faults.append(f"raises {error.message}"))
    page.goto(file.as_uri())
    for width in (LAPTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 800})
        if page.evaluate("document.documentElement.scrollWidth") > width:
            faults.append(f"scrolls sideways at {width}")
        if page.evaluate(CUT_TABLE):
            faults.append(f"cuts a table at {width}")
    if not page.evaluate("[...document.images].every(image => image.naturalWidth)"):
        faults.append("has a broken figure")
    text = page.inner_text("body")
    page.close()
    return faults, text


@pytest.mark.parametrize("write", [report, schedule, illegal_schedule, day])
def test_a_page_stands_alone_and_fits_a_phone(browser, write, tmp_path):
    faults, text = inspect(browser, write(tmp_path))
    assert faults == []
    assert MARKUP in text and FORMULA in text


@pytest.mark.parametrize("count", [3, pytest.param(20, marks=pytest.mark.slow)])
def test_the_decision_fits_a_phone_and_one_sheet(browser, count, tmp_path):
    names = [MARKUP, FORMULA, *(f"{n} an agreement with a rather long name" for n in range(18))]
    tables = {name: runs_of({"es": 9}, 1_000 + n, n) for n, name in enumerate(names[:count])}
    sheet = write_report(alternatives(tables), tmp_path).with_name("decision.html")
    faults, text = inspect(browser, sheet)
    assert faults == [] and MARKUP in text and FORMULA in text
    page = browser.new_page()
    page.goto(sheet.as_uri())
    for paper in ("A4", "Letter"):
        assert page.pdf(format=paper).count(b"/Type /Page\n") == 1


def test_the_inspection_finds_each_fault(browser, tmp_path):
    file = tmp_path / "bad.html"
    file.write_text('<table width="500"><td><img src="absent.png"><script>throw Error()</script>')
    faults, _ = inspect(browser, file)
    assert {fault.split()[0] for fault in faults} == {
        "requests",
        "logs",
        "raises",
        "scrolls",
        "cuts",
        "has",
    }
