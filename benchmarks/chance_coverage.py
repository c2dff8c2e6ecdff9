"""How often the intervals of `fit` hold the truth in small outbreaks, with chance and without.

    python -m benchmarks.chance_coverage [control] [two-routes] [--outbreaks 40] [--checkpoint FILE]

Values are drawn from the priors, and an outbreak from `simulate`. It is kept if 50 to 500 cases are
reported. That choice depends on the data alone, so sound intervals still hold the truth as often as
they claim. Reports are drawn with NumPy, and share no code with the likelihood. To save time, each
fit stops at fewer effective draws than a user's would, which can only blur its intervals.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import epiroutes as er
from benchmarks.coverage import short_chains
from epiroutes._analysis import r0_of
from epiroutes._inference.filtering import posterior
from epiroutes._model.inner import system_of

WEEKS, REPORTING, DISPERSION, FEWEST, MOST = 14, 0.7, 20, 50, 500
DAYS = 7.0 * np.arange(WEEKS + 1)
SHARED: dict[str, Any] = {"format": 1, "population": {"size": 50_000, "initial_cases": 8}}
CONTROL = SHARED | {
    "parameters": {"r0": 2, "left": 0.2},
    "priors": {"r0": [1, 4], "left": [0, 1]},
    "stages": [{"name": "latent", "mean": 10}, {"name": "ill", "mean": 7}],
    "routes": {"contact": {"kind": "mass-action", "rates": {"ill": "r0 / 7"}}},
    "interventions": [
        {"kind": "scale", "routes": ["contact"], "factors": {"transmission": "left"}, "start": 63}
    ],
}
# Men infect women by sex, so an excess of women among the cases shows that route.
TWO_ROUTES = SHARED | {
    "parameters": {"contact": 0.15, "sex": 0.05},
    "priors": {"contact": [0.08, 0.25], "sex": [0, 0.15]},
    "groups": {"men": 0.5, "women": 0.5},
    "stages": [{"name": "latent", "mean": 5}, {"name": "ill", "mean": 6}],
    "routes": {
        "contact": {"kind": "mass-action", "rates": {"ill": "contact"}},
        "sexual": {
            "kind": "network",
            "rates": {"ill": "sex"},
            "degrees": {1: 0.5, 3: 0.5},
            "mixing": {"men": {"women": 1}, "women": {"men": 1}},
            "by_group": {"women": {"infectivity": 0}},
        },
    },
}
MODELS = {"control": CONTROL, "two-routes": TWO_ROUTES}
CURVES = 200  # Draws at which R0 and the equations' share are worked out.


class Outbreak(NamedTuple):
    model: er.Model  # With its counts.
    truth: dict[str, float]


def sexual_share(result: Any) -> float:
    """Of the infections by the end of the data."""
    by_route = {route: np.ravel(curve)[-1] for route, curve in result.infections.items()}
    return float(by_route["sexual"] / sum(by_route.values()))


def outbreak(keys: dict[str, Any], rng: np.random.Generator) -> Outbreak:
    model, size = er.Model.from_dict(keys), keys["population"]["size"]
    while True:
        values = {name: rng.uniform(*ends) for name, ends in keys["priors"].items()}
        true = model.with_parameters(**values)
        run = er.simulate(true, runs=1, times=DAYS, seed=int(rng.integers(2**31)), workers=1)
        observations, total = {}, 0
        for group, share in keys.get("groups", {"all": 1}).items():
            people = run.group(group) if "groups" in keys else run
            onsets = np.rint(size * share * np.diff(people.entered["ill"][0]))
            counts = rng.poisson(rng.gamma(DISPERSION, REPORTING * onsets / DISPERSION))
            total += counts.sum()
            observations[group] = {
                "kind": "counts",
                "file": pd.DataFrame({"t": DAYS[:-1], "cases": counts}),
                "cumulative": False,
                "observe": "ill",
                "reporting": REPORTING,
                "dispersion": DISPERSION,
            } | ({"groups": [group]} if "groups" in keys else {})
        if FEWEST <= total <= MOST:
            truth = {"R0": er.analyze(true).r0}
            truth |= {"sexual share": sexual_share(run)} if "sexual" in keys["routes"] else {}
            return Outbreak(er.Model.from_dict(keys | {"observations": observations}), truth)


def ranks(case: Outbreak, chance: bool, seed: int) -> dict[str, float]:
    """Where the truth falls among the draws, from 0 to 1."""
    fit = er.fit(case.model, chance=chance, seed=seed, **({"workers": 1} if chance else {}))
    rows = fit.draws.iloc[np.linspace(0, len(fit.draws) - 1, CURVES).astype(int)]
    models = [case.model.with_parameters(**row) for row in rows.to_dict("records")]
    figures: dict[str, Callable[[], Any]] = {
        "R0": lambda: [r0_of(system_of(each)) for each in models],
        "sexual share": lambda: (
            fit._posterior.shares["sexual"]
            if chance
            else [sexual_share(er.solve(each, times=DAYS[-1:])) for each in models]
        ),
    }
    return {
        name: float(np.mean(np.less(figures[name](), true))) for name, true in case.truth.items()
    }


def trial(name: str, seed: int, effective: int) -> dict[str, Any]:
    case = outbreak(MODELS[name], np.random.default_rng([list(MODELS).index(name), seed]))
    record: dict[str, Any] = {"model": name, "seed": seed}
    for engine in ("chance", "equations"):
        began = time.process_time()
        with short_chains(), mock.patch.object(posterior, "_AIM", effective):
            record[engine] = ranks(case, engine == "chance", seed)
        record[f"{engine} seconds"] = time.process_time() - began
    return record


def records(name: str, count: int, effective: int, path: Path | None) -> Iterator[dict[str, Any]]:
    lines = path.read_text().splitlines() if path and path.exists() else []
    stored = {(each["model"], each["seed"]): each for each in map(json.loads, lines)}
    for seed in range(count):
        if (record := stored.get((name, seed))) is None:
            record = trial(name, seed, effective)
            if path:
                with path.open("a") as file:
                    print(json.dumps(record), file=file)
        yield record


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", help=f"of {', '.join(MODELS)}; by default both")
    parser.add_argument("--outbreaks", type=int, default=40)
    parser.add_argument("--effective", type=int, default=100, help="draws in a fit with chance")
    parser.add_argument("--checkpoint", type=Path, help="a file that keeps finished outbreaks")
    options = parser.parse_args()
    warnings.simplefilter("ignore", er.InputWarning)
    print("| model | figure | fit | in the 95% interval | in the 50% interval | median seconds |")
    print("|---|---|---|---|---|---|")
    for name in options.models or MODELS:
        found = list(records(name, options.outbreaks, options.effective, options.checkpoint))
        for figure in found[0]["chance"]:
            for engine in ("chance", "equations"):
                apart = np.abs(np.array([each[engine][figure] for each in found]) - 0.5)
                held = (f"{np.sum(apart <= level / 2)} of {len(found)}" for level in (0.95, 0.5))
                seconds = np.median([each[f"{engine} seconds"] for each in found])
                print("|", " | ".join([name, figure, engine, *held, f"{seconds:.1f}"]), "|")


if __name__ == "__main__":
    main()
