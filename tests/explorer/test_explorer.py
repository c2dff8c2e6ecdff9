"""The page in a real browser, served by the command itself."""

import http.client
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pandas as pd
import pytest

import epiroutes as er
from epiroutes._explorer import choices
from tests.support import build, command, mass_action, network

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
MARKUP = "<img src=x onerror=alert(1)> $$x$$"
TRACING = {"kind": "tracing", "stage": "I", "detection": 1, "isolation": 1}


def town():
    cases = pd.DataFrame({"t": range(6), "cases": [30, 90, 200, 310, 220, 150]})
    return build(
        {MARKUP: mass_action("beta"), "sex": network(0.3, 2)},
        population={"size": 3000, "initial_cases": 60},
        name=MARKUP,
        parameters={"beta": 1.5, "left": 0.6},
        priors={"beta": [1, 3]},
        interventions=[
            {"kind": "vaccination", "coverage": "1 - left", "start": 1, "name": "vaccine"}
        ],
        scenarios={MARKUP: {"without": ["sex"]}, "tracing": {"interventions": [TRACING]}},
        observations={"<b>": {"kind": "counts", "file": cases, "cumulative": False}},
        report={"labels": {"left": f"{MARKUP} left"}},
    )


@contextmanager
def serving(path):
    arguments = [sys.executable, "-m", "epiroutes", "explore", path, "--no-browser"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGINT)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    path = tmp_path_factory.mktemp("explored") / "town.toml"
    town().save(path)
    with serving(path) as served:
        yield served


def assert_shows(page, model):
    from playwright.sync_api import expect

    facts, cells = er.analyze(model), page.locator("#figures td b")
    expect(cells.nth(1)).to_have_text(f"{3000 * facts.final_size:,.0f}", timeout=60_000)
    r0, _, share, _ = cells.all_inner_texts()
    assert float(r0) == pytest.approx(facts.r0, abs=0.005)
    assert float(share[:-1]) == pytest.approx(100 * facts.routes[MARKUP].share, abs=0.5)


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
@pytest.mark.filterwarnings("ignore::epiroutes.InputWarning")
def test_the_page_follows_its_controls(address, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE).new_page()
        page.set_default_timeout(120_000)  # The first runs may have to be compiled.
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda each: complaints.append(each))
        page.goto(address)
        assert_shows(page, town())
        assert page.locator("h1").inner_text() == MARKUP
        assert page.locator("img").count() == 0

        beta, left = page.get_by_role("slider").all()
        beta.press("End")
        moved = town().with_parameters(beta=3)
        assert_shows(page, moved)
        page.get_by_role("checkbox").first.click()
        assert_shows(page, moved.scenario(MARKUP))

        with page.expect_download() as download:
            page.get_by_text("Download the model").click()
        download.value.save_as(tmp_path / "saved.toml")
        assert_shows(page, er.load(tmp_path / "saved.toml"))

        page.get_by_text("Add 20 runs").click()
        page.get_by_text("The thin lines are 20 runs").wait_for()
        left.press("End")
        page.get_by_text('coverage: "1 - left" is -0.2. Give at least 0').wait_for()
        assert_shows(page, moved.scenario(MARKUP))

        page.get_by_text("Start again").click()
        assert_shows(page, town())
        page.get_by_role("checkbox").nth(1).click()
        page.get_by_text("this is the mean of 20 runs").wait_for()
        # Each case is isolated as it appears, so only the initial cases are ever infected.
        assert page.locator("#figures td b").nth(1).inner_text() == "60"
        assert not complaints
        assert all(url.startswith((address, "data:", "blob:")) for url in requests)


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        ("/ws", {"Origin": "http://elsewhere.example"}, 403),
        ("/autoload.js", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ("/town.toml", {}, 404),
    ],
)
def test_only_its_own_page_is_answered(address, path, headers, status):
    own = urlsplit(address)
    assert own.hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(own.hostname, own.port)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_a_slider_spans_its_prior_and_keeps_whole_numbers_whole():
    assert choices.span_of(town(), "beta") == pytest.approx((1, 3, 0.01))
    phased = build(stages=[{"name": "I", "rate": 1, "shape": "k"}], parameters={"k": 3})
    assert choices.span_of(phased, "k") == (0, 6, 1)


def test_without_the_extra_the_command_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    outcome = command("explore", "mpox")
    assert outcome.status == 2
    assert 'pip install ".[explore]"' in outcome.err
