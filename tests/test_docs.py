"""The manual's code runs, and prints what the manual says."""

import doctest
import inspect
import re
import tomllib
from pathlib import Path

import pytest

import epiroutes as er
from tests.manual import PAGES, ROOT, blocks, is_slow, run_page

QUICK = [
    page
    for page in PAGES
    if not is_slow(page) and {"python", "bash", "sh"} & {each.language for each in blocks(page)}
]


@pytest.mark.filterwarnings("ignore::epiroutes.InputWarning")
@pytest.mark.parametrize("page", QUICK, ids=lambda page: page.name)
def test_the_code_runs_and_prints_what_is_shown(page, tmp_path):
    assert len(run_page(page, tmp_path)) == len(blocks(page))


@pytest.mark.filterwarnings("ignore::epiroutes.InputWarning")
@pytest.mark.parametrize("name", er.__all__)
def test_a_docstring_lists_the_parameters_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public, runner = getattr(er, name), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for parameter in inspect.signature(public).parameters if name.islower() else ():
        assert re.search(rf"^ +\**(\w+, )*{parameter}(, \w+)*:", public.__doc__, re.M), parameter
    for example in doctest.DocTestFinder().find(public, name, module=False, globs={"er": er}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures


def test_the_whole_model_and_its_additions_load():
    toml = [each.text for each in blocks(ROOT / "docs/model-file.md") if each.language == "toml"]
    text = "".join(each for each in toml if "joint_degrees" not in each)
    model = er.Model.from_dict(tomllib.loads(text) | {"groups": {"men": 0.5, "women": 0.5}})
    assert er.analyze(model).routes["contact"].r0_alone == pytest.approx(1.2)
    assert er.analyze(model.scenario("sooner")).routes["contact"].r0_alone == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_page_on_real_networks_shows_its_own_files(monkeypatch):
    monkeypatch.chdir(ROOT / "docs/real-networks")
    page = blocks(ROOT / "docs/real-networks.md")
    whole, route = (each.text for each in page if each.language == "toml")
    assert whole == Path("study.toml").read_text("utf-8")
    keys = tomllib.loads(whole) | tomllib.loads(route) | {"start_date": "2024-03-01"}
    assert er.simulate(er.Model.from_dict(keys), runs=50, seed=1).took_off(2).any()
