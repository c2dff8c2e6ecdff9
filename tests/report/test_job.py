import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import epiroutes as er
from epiroutes._report import writing
from epiroutes._report.briefing import Briefing
from epiroutes._report.gallery import Gallery
from epiroutes._report.job import begin_job, finish_job
from epiroutes._report.writing import default_folder, write_job

FILES = ["report.html", "figure.png", "curves.csv", "runs.csv", "summary.json"]
RING = {
    "sexual": {
        "kind": "network",
        "edges": [[i, (i + 1) % 30] for i in range(30)],
        "rates": {"I": 3},
    }
}


def run_job(model, **keywords):
    return finish_job(begin_job(model, **keywords))


@pytest.fixture(scope="module")
def job(make_model):
    return run_job(
        make_model(run={"until": 6, "points": 13}), size=200, runs=30, large_size=2000, seed=5
    )


@pytest.fixture(scope="module")
def folder(job, tmp_path_factory):
    out = tmp_path_factory.mktemp("job")
    (out / "notes.txt").write_text("mine")
    (out / "runs.csv").write_text("old")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "_ROWS_AT_ONCE", 100)
        assert write_job(Briefing(job), out, Gallery()) == [out / name for name in FILES]
    return out


def summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def test_only_its_own_files_are_replaced(folder):
    assert sorted(path.name for path in folder.iterdir()) == sorted([*FILES, "notes.txt"])
    assert (folder / "notes.txt").read_text() == "mine"
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_tables_hold_the_finite_times(job, folder):
    runs = job.runs.to_pandas().query("t <= 6").reset_index(drop=True)
    assert len(runs) == 30 * 13
    pd.testing.assert_frame_equal(pd.read_csv(folder / "runs.csv"), runs)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "curves.csv"), job.solution.to_pandas())


def test_the_summary_is_of_runs_that_went_to_the_end(job, folder):
    written, runs = summary(folder), job.runs
    assert list(written)[:6] == [
        "format",
        "version",
        "seed",
        "parameters",
        "analysis",
        "simulation",
    ]
    assert (written["format"], written["version"], written["seed"]) == (1, er.__version__, 5)
    assert written["analysis"]["r0"] == pytest.approx(2)
    assert runs["I"][:, -2].any()

    def spread(values):
        low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
        return pytest.approx({"mean": values.mean(), "median": median, "q05": low, "q95": high})

    assert written["simulation"] == {
        "runs": 30,
        "size": 200,
        "min_cases": 20,
        "died_out": 30 - runs.took_off(20).sum(),
        "final_size": spread(runs["R"][:, -1]),
        "last_infection": spread(runs.last_infection),
        "infections": {"contact": pytest.approx(runs.final_size.mean() - 1 / 200)},
        "large_run": {"size": 2000, "final_size": job.large.final_size[0]},
    }


def test_every_part_uses_the_size_in_force(job):
    assert job.solution["I"][0] == job.runs["I"][0, 0] == job.large["I"][0, 0] == 1 / 200
    assert "of 2,000 people" in repr(job.large)


def test_the_page_has_enough_to_reproduce_every_number(job, folder, tmp_path):
    page = (folder / "report.html").read_text(encoding="utf-8")
    command, text = map(html.unescape, re.findall(r"<pre.*?>(.*?)</pre>", page, re.DOTALL))
    (tmp_path / "model.toml").write_text(text, encoding="utf-8")
    flags = {k.replace("-", "_"): int(v) for k, v in re.findall(r"--(\S+) (\S+)", command)}
    er.report(er.load(tmp_path / "model.toml"), tmp_path, workers=1, **flags)
    for name in FILES:
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes(), name


def test_a_drawn_seed_also_gives_the_large_run(make_model):
    model = make_model(run={"until": 9, "runs": 3, "large_size": 900})
    first = run_job(model)
    again = run_job(model, seed=first.seed)
    np.testing.assert_array_equal(first.runs["R"], again.runs["R"])
    np.testing.assert_array_equal(first.large["R"], again.large["R"])


def test_without_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = er.report(er.load("network"), runs=0)
    assert page.resolve() == tmp_path.resolve() / "network-results" / "report.html"
    assert "Nothing was simulated" in page.read_text(encoding="utf-8")
    assert summary(page.parent)["simulation"] is None
    assert (page.parent / "runs.csv").read_text().startswith("run,t,S,I,R,via:")
    assert pd.read_csv(page.parent / "runs.csv").empty


def test_the_default_folder_is_named_for_the_file(everything):
    assert str(default_folder(everything)) == "everything-results"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("keys", [{"routes": {}}, {"population": {"size": 1, "initial_cases": 0}}])
def test_a_model_in_which_nothing_happens(make_model, tmp_path, keys):
    page = er.report(make_model(**keys), tmp_path, runs=2).read_text(encoding="utf-8")
    assert summary(tmp_path)["simulation"]["died_out"] == 2
    assert not re.search(r"\b(nan|inf|None)\b", re.sub(r'"data:[^"]*"', "", page))


def test_a_real_network_is_compared_and_its_warnings_are_shown(make_model, tmp_path):
    looped = {"sexual": RING["sexual"] | {"edges": [*RING["sexual"]["edges"], [3, 3]]}}
    with pytest.warns(UserWarning, match="self-loop") as caught:
        model = make_model(routes=looped, population={"initial_cases": 1})
    page = html.unescape(er.report(model, tmp_path).read_text(encoding="utf-8"))
    assumed = page.partition('id="assumptions"')[2]
    assert er.analyze(model)._unseen[0] in assumed
    assert "Who is at risk" in page.partition("</section>")[0]
    assert str(caught[0].message) in assumed


def test_the_jobs_warnings_are_kept_and_passed_on(make_model):
    crowded = make_model(routes={"sexual": {"kind": "network", "degrees": 8, "rates": {"I": 1}}})
    with pytest.warns(UserWarning, match="stubs") as caught:
        job = run_job(crowded, size=12)
    assert job.warnings == tuple(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"large_size": 100}, "large_size: a real network"),
        ({"large_size": 100, "runs": 0}, "large_size: with 0 runs"),
        ({"runs": -1}, "runs"),
        ({"seed": 1.5}, "seed"),
        ({"size": 0}, "size"),
    ],
)
def test_bad_keywords_write_nothing(make_model, tmp_path, keywords, message):
    with pytest.raises(er.InputError, match=message):
        er.report(make_model(routes=RING), tmp_path / "out", **keywords)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["file", "file/inside", "taken"])
def test_a_bad_folder_is_refused_before_the_work(make_model, tmp_path, monkeypatch, out):
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "runs.csv").mkdir(parents=True)
    monkeypatch.setattr(writing, "begin_job", lambda *_, **__: pytest.fail("The work began."))
    with pytest.raises(er.InputError, match=r"cannot be written|this is a folder"):
        er.report(make_model(), tmp_path / out)
