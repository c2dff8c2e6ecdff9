"""Random models, with `solve`, `analyze` and `compare` held against the mean of runs.

python -m benchmarks.agreement [--models 200] [--first 0] [--runs 60]

Many of the models start from a few cases, pass through a trough or have groups that seldom meet, so
the equations are often wrong about them. Each time, the call must have warned. A figure *disagrees*
if it is further from the mean of the runs than four standard errors and a fifth of its scale, which
is the final number of infections, or for a peak the peak. All the models' numbers are made up.
"""

import argparse
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import epiroutes as er

_SIGMAS, _TOLERANCE = 4, 0.2
_NARROW = 0.1  # A spread of the runs, over the scale, for which no warning is needed.
_KINDS = ("mass-action", "network", "encounters", "vector", "households")
_GROUPS = ("a", "b")

Keys = dict[str, Any]


class Generator:
    """The keys of one model, from its number. Time is in days."""

    def __init__(self, number: int) -> None:
        self._random = np.random.default_rng(number)
        self._has_groups = self._chance(0.5)
        self._are_apart = self._has_groups and self._chance(0.4)

    def _chance(self, chance: float) -> bool:
        return bool(self._random.random() < chance)

    def _between(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return float(f"{math.exp(self._random.uniform(math.log(low), math.log(high))):.3g}")

    def _pick(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]

    def _stages(self) -> list[Keys]:
        stages = [{"name": "ill", "mean": self._between(3, 10), "shape": self._pick(1, 1, 2)}]
        if self._chance(0.5):
            stages.insert(0, {"name": "latent", "mean": self._between(2, 10)})
        if self._chance(0.3):
            stages.append({"name": "late", "mean": self._between(20, 100)})
        return stages

    def _route(self, kind: str, has_late: bool) -> Keys:
        """Before all rates are scaled to give the model its R0."""
        rate = self._between(0.03, 0.2)
        rates = {"ill": f"{rate} * scale"}
        if has_late and self._chance(0.5):
            rates["late"] = f"{rate * self._between(0.001, 0.05):.3g} * scale"
        route: Keys = {"kind": kind, "rates": rates}
        if kind == "network":
            mean = self._between(1, 5)
            route["degrees"] = {
                "family": "negative-binomial",
                "mean": mean,
                "dispersion": self._between(1, 10),
            }
            route["turnover"] = self._pick(0, self._between(0.01, 0.2))
        elif kind == "encounters":
            route["risks"] = {stage: f"min(1, {own})" for stage, own in route.pop("rates").items()}
            route["activity"] = {"family": "gamma", "mean": 1, "shape": self._between(0.3, 3)}
        elif kind == "vector":
            route |= {"to_human": 0.1, "per_person": self._between(0.5, 3), "lifespan": 10}
        elif kind == "households":
            route |= {"sizes": {1: 0.2, 2: 0.3, 4: 0.5}, "dilution": self._pick(0, 0.5, 1)}
        if self._are_apart:
            leak = self._between(1e-5, 1e-2)
            table = {"a": {"a": 1 - leak, "b": leak}, "b": {"a": leak, "b": 1 - leak}}
            route["targets" if kind == "mass-action" else "mixing"] = table
        elif self._has_groups:
            factors = {key: self._between(0.3, 1) for key in ("infectivity", "susceptibility")}
            route["by_group"] = {"b": factors}
        if self._chance(0.15):
            season = {
                "period": 365,
                "peak": self._between(1, 365),
                "amplitude": self._between(0.2, 0.9),
            }
            route["season"] = {_knob(route): season}
        return route

    def _control(self, routes: Keys) -> list[Keys]:
        start = self._between(5, 80)
        if self._chance(0.3):
            dose = {"coverage": self._between(0.2, 0.9), "start": start, "end": start + 30}
            return [{"kind": "vaccination", **dose}]
        period = {"start": start, "end": self._pick(None, start + self._between(20, 250))}
        factor, own = self._between(0.05, 0.7), self._has_groups and self._chance(0.4)
        return [
            {"kind": "scale", "routes": [name], **period}
            | ({"groups": ["a"]} if own else {})
            | {"factors": {"susceptibility" if own else _knob(route): factor}}
            for name, route in routes.items()
            if route["kind"] != "imports"
        ]

    def model(self) -> er.Model:
        stages, size = self._stages(), round(self._between(2_000, 10_000))
        kinds = _KINDS[:3] if self._are_apart else _KINDS
        chosen = [self._pick(*_KINDS[: min(len(kinds), 4)])]
        chosen += {self._pick(*kinds): 0 for _ in range(self._pick(0, 1, 2))}
        has_late = stages[-1]["name"] == "late"
        routes = {f"r{i}": self._route(kind, has_late) for i, kind in enumerate(chosen)}
        cases = round(self._between(2, 300))
        if self._chance(0.2):
            routes["travel"] = {"kind": "imports", "rate": self._between(0.005, 1), "end": 200}
            cases *= self._chance(0.5)
        seeding = {"groups": ["a"]} if self._has_groups and self._chance(0.5) else {}
        model = er.Model.from_dict(
            {
                "format": 1,
                "parameters": {"scale": 1},
                "population": {"size": size, "initial_cases": cases},
                "groups": dict.fromkeys(_GROUPS, 0.5) if self._has_groups else None,
                "seeding": seeding,
                "stages": stages,
                "routes": routes,
                "scenarios": {"control": {"interventions": self._control(routes)}},
            }
        )
        wanted, scale = self._between(0.8, 4), 1.0
        for _ in range(3):  # R0 is not in proportion to the rates, so this comes only near it.
            r0 = er.Analysis(model.with_parameters(scale=scale)).r0
            scale = min(scale * wanted / r0, 10)
        return model.with_parameters(scale=scale)


def _knob(route: Keys) -> str:
    return "biting" if route["kind"] == "vector" else "transmission"


class Check(NamedTuple):
    """One figure of the equations, in people."""

    call: str
    figure: str
    value: float
    runs: np.ndarray
    scale: float
    has_warned: bool

    @property
    def disagrees(self) -> bool:
        error = self.runs.std(ddof=1) / math.sqrt(len(self.runs))
        return abs(self.value - self.runs.mean()) > _SIGMAS * error + _TOLERANCE * self.scale + 1

    @property
    def is_sure(self) -> bool:
        """Whether single runs are all near it."""
        return math.sqrt(np.mean((self.runs - self.value) ** 2)) < _NARROW * self.scale


def _heard(call: Callable[[], Any]) -> tuple[Any, bool]:
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        found = call()
    return found, any("equations do not apply" in str(each.message).lower() for each in heard)


def _infections(result: Any) -> np.ndarray:
    return sum(result.infections.values())


def _single(model: er.Model, size: int, runs: int, seed: int) -> tuple[list[Check], np.ndarray]:
    """The checks of `solve` and `analyze`, and each run's infections."""
    last = er.solve(model).t[-1]
    times = [*np.linspace(0, last, 100), math.inf]
    simulated = er.simulate(model, times=times, runs=runs, seed=seed, workers=1)
    curves, has_warned = _heard(lambda: er.solve(model, times=times))
    expected, infections = size * _infections(curves), size * _infections(simulated)
    scale = max(expected[-1], infections[:, -1].mean())
    places = [*expected.searchsorted(expected[-1] * np.array([0.25, 0.5, 0.75])), -1]
    checks = [
        Check(
            "solve",
            f"infections by {times[i]:.4g}",
            expected[i],
            infections[:, i],
            scale,
            has_warned,
        )
        for i in places
    ]

    def figures() -> tuple[float, float]:
        facts = er.analyze(model)
        return size * facts.final_size, size * facts.peak

    (final, peak), has_warned = _heard(figures)
    stages = [name for name in ("latent", "ill", "late") if name in simulated]
    peaks = size * sum(simulated[name] for name in stages).max(axis=1)
    # The highest point of a run is raised by its noise, of a few square roots.
    peak_scale = max(peak, peaks.mean()) + 2 * math.sqrt(peak) / _TOLERANCE
    checks.append(
        Check("analyze", "final size", final, size * simulated.final_size, scale, has_warned)
    )
    checks.append(Check("analyze", "peak", peak, peaks, peak_scale, has_warned))
    return checks, infections[:, -1]


def checks_of(number: int, runs: int) -> Iterator[list[Check]]:
    """Those of the baseline, of the scenario, and of what the scenario averts."""
    model = Generator(number).model()
    size, totals = model.to_dict()["population"]["size"], []
    for seed, scenario in enumerate(("baseline", "control")):
        checks, infections = _single(model.scenario(scenario), size, runs, 2 * number + seed)
        totals.append(infections)
        yield [each._replace(figure=f"{scenario}: {each.figure}") for each in checks]
    compared, has_warned = _heard(lambda: er.compare(model, workers=1, seed=1))
    averted = compared["averted"].sel(scenario="control").item()
    scale = max(compared["infections"].max().item(), totals[0].mean())
    yield [Check("compare", "averted", averted, totals[0] - totals[1], scale, has_warned)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the number of the first model")
    parser.add_argument("--runs", type=int, default=60)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    counts: Counter[tuple[str, str]] = Counter()
    for number in range(options.first, options.first + options.models):
        if number % 10 == 0:
            print(f"Model {number}...", file=sys.stderr, flush=True)
        for checks in checks_of(number, options.runs):
            for call in dict.fromkeys(each.call for each in checks):
                own = [each for each in checks if each.call == call]
                warned, wrong = own[0].has_warned, [each for each in own if each.disagrees]
                counts[call, "calls"] += 1
                counts[call, "warned"] += warned
                counts[call, "disagreed"] += bool(wrong)
                counts[call, "disagreed with no warning"] += bool(wrong) and not warned
                is_needless = warned and all(each.is_sure for each in own)
                counts[call, "warned though the runs were close"] += is_needless
                for each in wrong * (not warned):
                    found = f"{each.value:,.1f}, but runs give {each.runs.mean():,.1f}"
                    print(f"Model {number}, {call}, {each.figure}: {found}", flush=True)
    columns = list(dict.fromkeys(column for _, column in counts))
    print("| |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for call in dict.fromkeys(call for call, _ in counts):
        print(f"| `{call}` |", " | ".join(str(counts[call, each]) for each in columns), "|")
    if any(counts[call, "disagreed with no warning"] for call, _ in list(counts)):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
