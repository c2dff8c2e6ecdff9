import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import epiroutes as er
from epiroutes._studies import overview

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SCREENS = [(1280, 800), (1440, 900), (1920, 1080)]
LETTER = (703, 957)  # In pixels, within the margins: as narrow as A4, and as short as Letter.

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def visit():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)

        def visit(path):
            seen = SimpleNamespace(page=browser.new_page(), requests=[], complaints=[])
            seen.page.on("request", lambda request: seen.requests.append(request.url))
            for event in ("console", "pageerror", "dialog"):
                seen.page.on(event, lambda each: seen.complaints.append(each))
            seen.page.goto(path.as_uri())
            return seen

        yield visit
        browser.close()


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(overview, "_DRAWS", 8)
    monkeypatch.setattr(overview, "_SOBOL_DRAWS", 8)


def assert_sound(seen, path):
    page = seen.page
    assert [url for url in seen.requests if not url.startswith("data:")] == [path.as_uri()]
    assert not seen.complaints
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for width in (360, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert path.stat().st_size < 3e6


def assert_fits(page):
    for media, (width, height) in [*(("screen", size) for size in SCREENS), ("print", LETTER)]:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": height})
        box = page.locator("#findings").bounding_box()
        assert box["y"] + box["height"] <= height, (media, width)


def test_the_report_gives_r0_and_loads_nothing(visit, everything, tmp_path):
    path = er.report(everything, tmp_path, size=3000, runs=5, seed=1)
    seen = visit(path)
    assert_sound(seen, path)
    shown = seen.page.locator("dt:text-is('R0') + dd").inner_text()
    assert float(shown) == pytest.approx(er.analyze(everything).r0, abs=0.005)
    sections = seen.page.eval_on_selector_all("section", "all => all.map(each => each.id)")
    assert sections[0] == "findings"
    assert sections[-3:] == ["thresholds", "flows", "reproduce"]
    assert seen.page.locator("#flows img").count() == 5


@pytest.mark.usefixtures("few_draws")
def test_the_briefing_fits_a_screen_and_a_page(visit, tmp_path):
    path = er.report(er.load("ebola"), tmp_path, runs=10, seed=1, workers=1)
    seen = visit(path)
    assert_sound(seen, path)
    page, briefing = seen.page, seen.page.locator("#findings")
    deaths = page.locator(".tiles div", has_text="Deaths").inner_text()
    assert "unknowns:" in deaths
    assert "chance:" in deaths
    for part in ("#chart-main", "#peaks", "#routes", "#scenarios", "#assumed"):
        assert briefing.locator(part).count() == 1, part
    assert "not a forecast" in briefing.inner_text()
    assert page.locator("#inputs #chart-sensitivity").count() == 1
    assert_fits(page)


@pytest.mark.usefixtures("few_draws")
def test_so_does_a_fit_to_two_series_with_scenarios_and_a_warning(visit, make_model, tmp_path):
    def counts(stage):
        table = pd.DataFrame({"t": range(5), "n": np.diff(entered[stage] * 9000).round()})
        keys = {"observe": stage, "reporting": 1, "noise": "poisson", "cumulative": False}
        return {"kind": "counts", "file": table, **keys}

    keys = {
        "population": {"size": 9000, "initial_cases": 30},
        "stages": [
            {"name": "latent", "mean": 0.5},
            {"name": "I", "rate": "gamma", "next": {"dead": 0.3, "R": 0.7}},
            {"name": "dead", "final": True},
        ],
        "routes": {name: {"kind": "mass-action", "rates": {"I": "beta / 2"}} for name in "ab"},
        "interventions": [{"name": "shot", "kind": "vaccination", "start": 6, "coverage": 0.5}],
    }
    entered = er.solve(make_model(**keys), times=range(6)).entered
    model = make_model(
        **keys,
        scenarios={"never": {"without": ["shot"]}, "blocked": {"without": ["b"]}},
        observations={"cases": counts("I"), "deaths": counts("dead")},
        draws={"file": pd.DataFrame({"beta": [1.9, 2, 2.1]})},
        meta={"fit": {"method": "mcmc", "doubts": ["the data taught nothing about it. " * 4]}},
    )
    page = visit(er.report(model, tmp_path, workers=1)).page
    assert page.locator("#findings .notice").count() == 1
    assert page.locator("#findings #chart-forecast").count() == 1
    assert page.locator("#chart-forecasts").count() == 0  # Neither series is left for later.
    assert_fits(page)


def test_names_stay_text(visit, hostile, tmp_path):
    path = er.report(hostile, tmp_path)
    seen = visit(path)
    assert_sound(seen, path)
    assert seen.page.locator("h1").inner_text().startswith("<script>alert(1)</script>")
    assert seen.page.locator("script, b, i").count() == 0
    for name in ("curves.csv", "runs.csv"):
        assert ",'=1+1," in (tmp_path / name).read_text(encoding="utf-8")


@pytest.mark.usefixtures("few_draws")
def test_a_fitted_model_has_a_forecast_and_its_names_stay_text(visit, make_model, tmp_path):
    cases = tmp_path / "cases&amp.csv"
    cases.write_text("t,<i>n\n0,2\n1,6\n2,15\n3,31\n")
    (tmp_path / "draws.csv").write_text("beta,gamma\n1.9,1\n2,1.1\n2.1,0.9\n")
    counts = {"kind": "counts", "file": str(cases), "reporting": 1, "noise": "poisson"}
    model = make_model(
        stages=[
            {"name": "I", "rate": "gamma", "next": "<b>end"},
            {"name": "<b>end", "final": True},
        ],
        interventions=[{"name": "<b>shot", "kind": "vaccination", "start": 5, "coverage": 0.5}],
        scenarios={"<i>never $x^$": {"without": ["<b>shot"]}},
        observations={"<b>seen": counts | {"count_column": "<i>n"}},
        draws={"file": str(tmp_path / "draws.csv")},
        meta={"fit": {"method": "mcmc", "doubts": ["<script>alert(1)</script>"]}},
    )
    path = er.report(model, tmp_path, workers=1)
    seen = visit(path)
    assert_sound(seen, path)
    assert seen.page.locator("script, b, i").count() == 0
    briefing = seen.page.locator("#findings").inner_text()
    for text in (
        "<b>end",
        "<b>shot",
        "<i>never",
        "Reports to come",
        "<script>",
        "Reported: 54",
    ):
        assert text in briefing
    assert "the outbreak is almost certainly growing" in briefing
    assert seen.page.locator("#findings #chart-forecast").count() == 1
    assert "<i>n" in seen.page.locator("#readings").inner_text()
