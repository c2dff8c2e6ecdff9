"""Delays, changing reporting, backlogs and ranges, against sums on a fine grid and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import epiroutes as er
from epiroutes._inference import panels
from epiroutes._inference.solving import predict_at, trajectory_of
from epiroutes._observations import Evidence, Increments
from epiroutes._observations.noise import BetaBinomial, Censored, NegativeBinomial, Poisson
from tests.inference.support import counts, fitted
from tests.support import assert_mean_is, build, mass_action

SIZE = 100_000


def sir(beta, days, observations, carrier=0, **more):
    stages = [{"name": "I", "mean": days}] + [{"name": "carrier", "mean": carrier}] * bool(carrier)
    population = {"size": SIZE, "initial_cases": 10}
    return build({"c": mass_action(beta)}, stages, population, observations=observations, **more)


def infections(beta, days, end, step=0.005):
    """The middle of each small step, and the infections in it, by SciPy's own integrator."""
    times = np.linspace(0, end, round(end / step) + 1)

    def flow(t, y):
        return [-beta * y[0] * y[1], beta * y[0] * y[1] - y[1] / days]

    found = integrate.solve_ivp(
        flow, (0, end), [1 - 10 / SIZE, 10 / SIZE], "DOP853", times, rtol=1e-11, atol=1e-20
    )
    return times[1:] - step / 2, -SIZE * np.diff(found.y[0])


def expected(model, horizon=None):
    return predict_at(Evidence.of(model, horizon), {})[:-1]


def poisson(rows, width, **keys):
    return {"y": counts(rows, width, **({"reporting": 1, "noise": "poisson"} | keys))}


@pytest.mark.parametrize("carrier", [0, 40, 400])
@pytest.mark.parametrize(
    ("beta", "days", "width", "rows", "mean", "shape"),
    [(0.8, 3, 7, 3, 1, 4), (0.5, 5, 14, 2, 3, 4), (0.4, 5, 28, 3, 4, 4), (1.5, 30, 7, 2, 2, 1)],
)
def test_a_delay_follows_incidence_whatever_the_stages(
    beta, days, width, rows, mean, shape, carrier
):
    times, new = infections(beta, days, width * rows)
    edges = width * np.arange(rows + 1)
    exact = (
        np.diff(stats.gamma.cdf(edges[:, None] - times, shape, scale=mean / shape), axis=0) @ new
    )
    observations = poisson([1] * rows, width, delay={"mean": mean, "shape": shape})
    np.testing.assert_allclose(expected(sir(beta, days, observations, carrier)), exact, rtol=2e-4)


def test_a_delay_with_a_long_last_stage_leaves_r0_right():
    times, new = infections(0.4, 5, 84)
    exact = np.diff(stats.gamma.cdf(28 * np.arange(4)[:, None] - times, 4), axis=0) @ new
    observations = poisson(np.rint(exact), 28, delay={"mean": 4, "shape": 4})
    model = sir("beta", 5, observations, 180, parameters={"beta": 1}, priors={"beta": [0.1, 2]})
    assert fitted(model, method="mle")[0].r0 == pytest.approx(2, abs=1e-3)


def test_reporting_follows_its_path_within_a_row():
    path = {"times": [10, 24.3, 24.31, 40], "values": [0.1, 0.3, 0.9, 0.5]}
    times, new = infections(0.4, 5, 49)
    exact = (np.interp(times, *path.values()) * new).reshape(7, -1).sum(axis=1)
    found = expected(sir(0.4, 5, poisson([1] * 7, 7, reporting=path)))
    np.testing.assert_allclose(found, exact, rtol=1e-3)


BACKLOG = {"as_of": 43, "backlog": {"mean": 6, "shape": 2}}


def test_a_backlog_thins_the_last_rows_and_a_forecast_fills_them_in():
    times, new = infections(0.4, 5, 49)
    listed = stats.gamma.cdf(43 - times, 2, scale=3)
    table, missing = ((new * each).reshape(7, -1).sum(axis=1) for each in (listed, 1 - listed))
    model = sir(0.4, 5, poisson(np.rint(table[:6]), 7, **BACKLOG))
    np.testing.assert_allclose(expected(model), table[:6], rtol=1e-3)
    [series] = Evidence.of(model, 7).observations
    assert series.incomplete == 3
    complete = new.reshape(7, -1).sum(axis=1)
    np.testing.assert_allclose(expected(model, 7), [*missing[3:6], complete[6]], rtol=1e-3)
    drawn = series.draw(np.tile(expected(model, 7), (2000, 1)), 1, np.random.default_rng(1))
    assert_mean_is(drawn, complete[3:], slack=0.5 + 1e-3 * complete[3:])


def test_a_high_count_so_far_promises_a_high_rest():
    """Listed and unlisted cases share a row's gamma factor. Draw both, and keep by the first."""
    rng, keys = np.random.default_rng(2), {"reporting": 1, "dispersion": 3, "as_of": 14}
    model = sir(0.2, 5, {"y": counts([14, 25], 7, backlog=5, **keys)})
    [series] = Evidence.of(model, 7).observations
    listed, rest = expected(model)[1], expected(model, 7)[1]
    factors = rng.gamma(3, 1 / 3, 2_000_000)
    totals = 25 + rng.poisson(rest * factors[rng.poisson(listed * factors) == 25])
    drawn = series.draw(np.full(20_000, rest), 3, rng, 1)
    assert drawn.mean() > 25 + 2 * rest
    assert drawn.mean() == pytest.approx(totals.mean(), rel=0.02)
    assert drawn.std() == pytest.approx(totals.std(), rel=0.05)


def two_routes(observations):
    routes = {"a": mass_action(0.1), "b": mass_action(0.3, by_group={"old": {"susceptibility": 2}})}
    keys = {"groups": {"young": 0.7, "old": 0.3}, "observations": observations}
    return build(routes, [{"name": "I", "mean": 5}], {"size": SIZE, "initial_cases": 10}, **keys)


def test_counts_of_one_route_and_a_case_mix():
    mix = {"kind": "case-mix", "groups": ["old"], "observe": "R", "start": 7, "end": 28}
    model = two_routes(
        poisson([1] * 4, 7, routes=["b"]) | {"m": mix | {"positive": 3, "tested": 9}}
    )
    solution = er.solve(model, times=7.0 * np.arange(5))
    by_route, mixed = (panel.table["expected"] for panel in panels(model))
    np.testing.assert_allclose(by_route, SIZE * np.diff(solution.infections["b"]), rtol=1e-5)
    old, everyone = (np.diff(s.entered["R"][[1, 4]]) for s in (solution.group("old"), solution))
    np.testing.assert_allclose(mixed, 9 * 0.3 * old / everyone, rtol=1e-5)


def test_a_prediction_keeps_the_leading_axes_of_its_trajectory():
    traced = {"kind": "attribution", "route": "a", "end": 20, "positive": 1, "tested": 5}
    model = two_routes(poisson([1] * 6, 7, delay=2, **BACKLOG) | {"t": traced})
    evidence = Evidence.of(model)
    one = trajectory_of(model, times := evidence.times(model))
    arrays = one._entered, one._infections, one._ever_infected
    both = evidence.predict(model, Increments(times, *(np.array([a, 3 * a]) for a in arrays)))
    np.testing.assert_allclose(both[0], evidence.predict(model, one))
    np.testing.assert_allclose(both[1] / both[0], [3] * 6 + [1] * 3)


def test_a_lead_moves_the_rows_and_not_their_dates():
    table = pd.DataFrame({"date": pd.date_range("2024-03-04", periods=3, freq="7D"), "cases": 5})
    keys = {"kind": "counts", "file": table, "reporting": 1, "noise": "poisson", "lead": "before"}
    model = sir(0.4, 5, {"y": keys}, parameters={"before": 2}, time_unit="day")
    evidence = Evidence.of(model)
    exact = SIZE * np.diff(er.solve(model, times=9.5 + 7 * np.arange(4)).entered["I"])
    np.testing.assert_allclose(predict_at(evidence, {"before": 9.5})[:-1], exact, rtol=1e-5)
    dates = evidence.observations[0].dates(evidence.model_at({"before": 9.5}))
    assert list(dates) == list(table["date"].to_numpy("datetime64[D]"))


def test_a_suppressed_cell_counts_as_its_range():
    _, new = infections(0.3, 5, 56)
    drawn = np.random.default_rng(3).poisson(0.02 * new.reshape(8, -1).sum(axis=1))
    cells = [str(count) if count >= 5 else "<5" for count in drawn]
    assert cells.count("<5") >= 3
    observations = poisson(cells, 7, reporting=0.02)
    model = sir("beta", 5, observations, parameters={"beta": 0.4}, priors={"beta": [0.2, 0.5]})

    def depth(beta):
        mean = 0.02 * infections(beta, 5, 56, 7)[1]
        law = stats.poisson(mean)
        return -np.where(drawn < 5, law.logcdf(4), law.logpmf(drawn)).sum()

    best = optimize.minimize_scalar(depth, bounds=(0.25, 0.35), options={"xatol": 1e-7})
    fit, _ = fitted(model, method="mle")
    assert fit.estimates["beta"] == pytest.approx(best.x, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


LEAST, MOST = np.array([0.0, 7, 3]), np.array([4.0, 11, 3])
NOISES = {
    "poisson": (Censored(Poisson(), LEAST, MOST), lambda mean, k: stats.poisson(mean)),
    "negative-binomial": (
        Censored(NegativeBinomial(), LEAST, MOST),
        lambda mean, k: stats.nbinom(k, k / (k + mean)),
    ),
    "beta-binomial": (
        BetaBinomial(40),
        lambda mean, k: stats.betabinom(40, k * mean / 40, k * (1 - mean / 40)),
    ),
}


@pytest.mark.parametrize("name", NOISES)
def test_a_noise_has_the_slopes_of_its_likelihood(name):
    (noise, law), mean, k, h = NOISES[name], np.array([6.0, 5, 9]), 8.0, 1e-5
    most = MOST if isinstance(noise, Censored) else LEAST

    def exact(mean, k):
        return np.log(law(mean, k).cdf(most) - law(mean, k).cdf(LEAST - 1))

    def slope(function):
        return (function(np.exp(h)) - function(np.exp(-h))) / (2 * h)

    np.testing.assert_allclose(noise.log_pmf(LEAST, mean, k), exact(mean, k))
    score = slope(lambda factor: exact(factor * mean, k))
    np.testing.assert_allclose(noise.score(LEAST, mean, k), score, rtol=1e-5)
    by_k = slope(lambda factor: exact(mean, factor * k).sum())
    assert noise.about_dispersion(LEAST, mean, k)[0] == pytest.approx(by_k, abs=1e-4)
    of_residuals = slope(lambda factor: noise.residuals(LEAST, factor * mean, k))
    np.testing.assert_allclose(noise.residual_slopes(LEAST, mean, k), of_residuals, rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"noise": "binomial", "dispersion": 2}, '"binomial" has no dispersion'),
        ({"routes": ["c"], "observe": "I"}, "excludes observe"),
        ({"routes": ["d"]}, r'observations\.y\.routes: there is no route "d"'),
        ({"as_of": 20}, "as_of and backlog go together"),
        ({"as_of": 7, "backlog": 2}, "as_of: 4 of the cases are in rows that start at or after"),
        ({"reporting": {"times": [2, 1], "values": [0, 1]}}, r"reporting\.times: 1 follows 2"),
        ({"reporting": {"times": [1, 2], "values": [1]}}, r"reporting\.values: give a list of 2"),
        ({"reporting": {"times": [1], "values": [2]}}, r"reporting\.values"),
    ],
)
def test_keys_that_cannot_be_used(keys, message):
    with pytest.raises(er.InputError, match=message):
        Evidence.of(sir(0.4, 5, poisson([3, 4], 7, **keys)))


def test_a_series_may_wait_for_its_table():
    model = sir(0.4, 5, {"y": {"kind": "counts"}})
    with pytest.raises(er.InputError, match=r"observations\.y: this has no file"):
        er.fit(model)


def homes(sizes, positive, tested, rate=0.5, **more):
    study = {"kind": "household-study", "route": "home", "positive": positive, "tested": tested}
    routes = {"home": {"kind": "households", "sizes": sizes, "rates": {"I": rate}}}
    return build(routes | {"out": mass_action(0.5)}, observations={"s": study}, **more)


def test_a_household_study_has_the_moments_of_its_households():
    """Households of 5 are simulated by jumps: an infection, or else a recovery."""
    rng, susceptible, infected = np.random.default_rng(4), np.full(200_000, 4), np.ones(200_000)
    for _ in range(9):
        infects = rng.random(len(infected)) < 0.5 * susceptible / (0.5 * susceptible + 1)
        susceptible -= infects & (infected > 0)
        infected += (2 * infects - 1) * (infected > 0)
    studies = (4 - susceptible).reshape(-1, 25).sum(axis=1)
    evidence = Evidence.of(homes({5: 1}, 50, 100))
    [found] = evidence.expected(predict_at(evidence, {}), {})
    assert found.rows[0] == pytest.approx(25 * 2.033827)
    drawn = found.of.draw(found.rows.repeat(50_000), found.dispersion, rng)
    assert drawn.var() == pytest.approx(studies.var(), rel=0.07)
    assert drawn.var() > 2 * 25


def test_a_household_study_of_couples_is_binomial():
    model = homes({1: 0.5, 2: 0.5}, 20, 60, "b", parameters={"b": 1}, priors={"b": [0.01, 3]})
    fit, _ = fitted(model, method="mle")
    assert fit.estimates["b"] == pytest.approx(0.5, rel=1e-2)
    assert fit.log_likelihood == pytest.approx(stats.binom.logpmf(20, 60, 1 / 3), abs=1e-3)


def test_a_household_study_needs_households():
    study = {"kind": "household-study", "route": "c", "positive": 1, "tested": 5}
    with pytest.raises(er.InputError, match='route: "c" is not of the kind "households"'):
        sir(0.4, 5, {"s": study})
