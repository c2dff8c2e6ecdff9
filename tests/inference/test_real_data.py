"""The two real outbreaks, whose data is not part of the repository."""

import pytest
from scipy import optimize, stats

import epiroutes as er
from benchmarks.fitting import REAL
from epiroutes._base.errors import About
from epiroutes._model.fitted import fit_record
from tests.inference.support import fitted
from tests.support import unshipped


@pytest.mark.filterwarnings("ignore::epiroutes._base.errors.InputWarning")
@pytest.mark.parametrize("name", REAL)
def test_the_model_beats_a_constant_and_keeps_the_total(name):
    example, keywords = REAL[name]
    fit = er.fit(er.load(example), unshipped(f"data/{name}"), observe="acute", **keywords)
    table = fit.to_pandas().dropna(subset="observed")
    counts = table["observed"]
    constant = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(counts, k, k / (k + counts.mean())).sum(), bounds=(0.01, 100)
    )
    assert fit.log_likelihood >= 20 - constant.fun
    assert table["expected"].sum() == pytest.approx(counts.sum(), rel=0.2)
    rests = "With half of the people unexposed, 49" in " ".join(fit_record(fit.model).caveats)
    assert rests == (example == "zika")


def test_ebola_in_the_congo_meets_a_separate_fit():
    model = er.load(unshipped("models/drc.toml"))
    fit, _ = fitted(model, method="mle")
    assert fit.r0 == pytest.approx(5.157, abs=2e-3)
    assert fit.estimates["control_start"] == pytest.approx(14.27, abs=0.02)
    assert fit.log_likelihood == pytest.approx(-76.227, abs=1e-3)


def test_guinea_is_held_against_a_constant_rate():
    path = unshipped("data/ebola_west_africa_2014.csv")
    fixed = {"r0": 0.5, "lead": 110, "dispersion": 1e9}  # From 2 December 2013, and Poisson.
    _, said = fitted(
        er.load("ebola"),
        path,
        observe="acute",
        fixed=fixed,
        count_column="Guinea_Cases",
        cumulative=True,
    )
    assert "against -539)" in said


def test_nigeria_s_cases_are_too_few_for_the_equations():
    fit, _ = fitted(er.load(unshipped("faults/nigeria.toml")), method="mle")
    [caveat] = [each for each in fit_record(fit.model).caveats if "--chance" in each]
    assert About.FINAL_SIZE in caveat.about
