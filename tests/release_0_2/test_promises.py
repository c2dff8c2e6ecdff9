"""Programs written for 0.2 keep working, and what it stored opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiroutes as er
from tests.release_0_1.test_promises import assert_holds
from tests.release_0_2 import program

HERE = Path(__file__).parent
STORED = HERE / "stored"
EXPECTED = json.loads((HERE / "expected.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_program_finds_what_it_found(tmp_path):
    assert_holds(program.main(tmp_path), EXPECTED)


def test_a_stored_model_opens_with_its_tables():
    model = er.load(STORED / "people.toml")
    assert er.analyze(model).r0 == pytest.approx(EXPECTED["people"]["r0"])
    people = er.simulate(model, runs=1, until=9, people=True).people()
    assert list(people["label"]) == EXPECTED["people"]["labels"]


def test_a_stored_fit_has_its_posterior():
    drawn = er.uncertainty(er.load(STORED / "fit" / "fitted.toml"), 8, seed=1, until=9, points=2)
    posterior = pd.read_csv(STORED / "fit" / "posterior.csv")
    assert set(drawn["parameter"].values) == set(posterior)
    for row in drawn["value"].sel(parameter=list(posterior)).values:
        assert np.isclose(posterior, row, rtol=1e-12).all(axis=1).any()


def test_a_stored_fit_gives_its_summary(tmp_path):
    er.report(er.load(STORED / "fit" / "fitted.toml"), tmp_path, runs=0, seed=1, workers=1)
    found, stored = (json.loads((f / "summary.json").read_text()) for f in (tmp_path, STORED))
    assert (found["format"], found["parameters"]) == (1, stored["parameters"])
    for key in ("r0", "infected", "share:sex", "ended:dead"):
        for part in ("value", "inputs"):
            assert found["figures"][key][part] == pytest.approx(stored["figures"][key][part], 1e-5)


@pytest.mark.parametrize("name", program.STUDIES)
def test_a_stored_checkpoint_is_reused_whole(name, tmp_path):
    model = er.load(STORED / ("fit/fitted.toml" if name == "forecast" else "town.toml"))
    folder = shutil.copytree(STORED / name, tmp_path / name)
    result = program.study(name, model, folder)
    for path in folder.glob("*.npz"):  # Nothing was done again.
        assert path.read_bytes() == (STORED / name / path.name).read_bytes()
    if name == "forecast":
        assert list(result["value"]) == json.loads((STORED / "forecast.json").read_text())
    else:
        assert_holds({k: list(v.dims) for k, v in result.items()}, EXPECTED["studies"][name])
        for key, values in EXPECTED["studies"].items():
            if key.startswith(f"{name} "):
                assert_holds(result[key.split()[1]].values.tolist(), values)
