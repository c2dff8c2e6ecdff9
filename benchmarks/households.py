"""What households cost the equations, and how the engines agree among a million people.

python -m benchmarks.households [--small]
"""

import argparse
import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import epiroutes as er
from benchmarks.timing import Row, print_rows, shown

# Shares of households of 1 to 17 people in Sierra Leone, from the Demographic and Health Survey of
# 2008, as tabulated in L. Pellis's code.
_SIERRA_LEONE = [0.040, 0.052, 0.103, 0.144, 0.163, 0.157, 0.110, 0.070, 0.053]
_SIERRA_LEONE += [0.045, 0.020, 0.014, 0.010, 0.007, 0.005, 0.004, 0.003]
_MODELS = Path(__file__).parents[1] / "tests" / "models"
_SIGMAS = 4.5


def sierra_leone(home: float = 0.02) -> er.Model:
    """The rates are made up, for a secondary attack rate near 20%."""
    sizes = dict(enumerate(np.array(_SIERRA_LEONE) / sum(_SIERRA_LEONE), 1))
    at_home = {"kind": "households", "sizes": sizes, "rates": {"ill": home}}
    return er.Model.from_dict(
        {
            "format": 1,
            "population": {"size": 1_000_000, "initial_cases": 100},
            "groups": {"adults": 0.55, "children": 0.45},
            "stages": [{"name": "latent", "mean": 10}, {"name": "ill", "mean": 7}],
            "routes": {
                "home": at_home | {"by_group": {"children": {"susceptibility": 0.6}}},
                "contact": {"kind": "mass-action", "rates": {"ill": 0.14}},
            },
        }
    )


def _cpu_seconds(work, turns: int) -> float:
    """The best time for `work(turn)`, after one call that may compile."""
    work(0)
    times = []
    for turn in range(1, turns + 1):
        began = time.process_time()
        work(turn)
        times.append(time.process_time() - began)
    return min(times)


def speeds(turns: int) -> Iterator[Row]:
    mpox = er.load("mpox")
    base = _cpu_seconds(lambda _: er.solve(mpox), 20 * turns)
    calls = {
        "`solve`": (er.solve, 1),
        "every figure of `analyze`": (lambda model: er.analyze(model)._as_json(), 5),
    }
    for name, (call, limit) in calls.items():
        seconds = _cpu_seconds(lambda turn, call=call: call(sierra_leone(0.02 + turn / 1e5)), turns)
        measured = f"{shown(seconds)}, {seconds / base:,.0f}× the cost"
        work = f"{name}, with households of up to 17"
        yield Row(work, "`solve` of `mpox`", measured, f"under {limit} s", seconds < limit)


def agreement(size: int, runs: int) -> Iterator[Row]:
    for name, times in (("homes", [3, 6, 9, 15, 30]), ("village", [30, 60, 90, 150, 300])):
        model = er.load(_MODELS / f"{name}.toml").with_parameters(**{"population.size": size})
        curves = er.solve(model, times=times).to_pandas().set_index("t")
        table = er.simulate(model, times=times, runs=runs, seed=1, workers=1).to_pandas()
        by_time = table.groupby("t")[list(curves)]
        gaps = (by_time.mean() - curves).abs()
        worst = (gaps / (by_time.sem() + 1 / size)).max(axis=None)
        measured = f"within {gaps.max(axis=None):.1g}, or {worst:.1f} standard errors"
        work = f"The mean of {runs} runs of `{name}` among {size:,}"
        yield Row(work, "`solve`", measured, f"{_SIGMAS} standard errors", worst < _SIGMAS)

        keys = model.to_dict() | {"interventions": []}
        keys["population"] = {**keys["population"], "initial_infected": 1 / size}
        one = er.Model.from_dict(keys)
        facts = er.analyze(one)
        until = 9 / facts.growth_rate  # Long enough for a run to pass 100 cases or to end.
        trials = er.simulate(one, times=[until], runs=200 * runs, seed=1, workers=1)
        took_off, chance = trials.took_off(100), facts.outbreak_probability
        error = math.sqrt(chance * (1 - chance) / len(took_off))
        measured = f"{took_off.mean():.4f} ± {error:.4f}, and {chance:.4f}"
        is_near = abs(took_off.mean() - chance) < _SIGMAS * error
        work = f"The share of {len(took_off):,} runs of `{name}` that take off"
        yield Row(work, "`analyze`", measured, f"{_SIGMAS} standard errors", is_near)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="fewer people and runs")
    small = parser.parse_args().small
    size, runs = (100_000, 8) if small else (1_000_000, 20)
    print_rows([partial(speeds, 1 if small else 3), partial(agreement, size, runs)])


if __name__ == "__main__":
    main()
