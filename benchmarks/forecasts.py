"""Measure the forecasts from a table alone.

    python -m benchmarks.forecasts skill FOLDER     scores on real outbreaks
    python -m benchmarks.forecasts coverage         R's band, on series with a known drift
    python -m benchmarks.forecasts speed MODEL      against MODEL's posterior, and by rows

FOLDER has a CSV of `date` and `cases` by week for each outbreak, whose name starts with that of
its disease: mpox, ebola or zika. docs/forecasting.md says where ours are published. `--small` does
less of each.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import epiroutes as er
from epiroutes._base.errors import InputWarning
from epiroutes._equations import reproduction
from epiroutes._evaluation.draws import draw
from epiroutes._inference.solving import predict
from epiroutes._model.inner import along, system_of, varied
from epiroutes._studies.forecasting.scores import Skill

WEEKS_AHEAD = 4
FEWEST_CASES = 20  # In the four weeks before an origin.
POSTERIOR = """import sys, time, epiroutes as er
model = er.load(sys.argv[1])
er.solve(model)
start = time.process_time()
er.fit(model, seed=1)
print(time.process_time() - start)"""


def series_in(folder: Path) -> Iterator[tuple[str, er.Model, pd.DataFrame]]:
    for path in sorted(folder.glob("*.csv")):
        yield path.stem, er.load(f"{path.stem.split('-')[0]}-forecast"), pd.read_csv(path)


def origins_of(counts: np.ndarray) -> list[int]:
    """Every second week that follows four with enough cases, and has four weeks to score."""
    weeks = range(4, len(counts) - WEEKS_AHEAD + 1, 2)
    return [week for week in weeks if counts[week - 4 : week].sum() >= FEWEST_CASES]


def skill(folder: Path, small: bool, checkpoint: Path | None) -> None:
    tables = {}
    for name, model, table in series_in(folder):
        origins = table["date"][origins_of(table["cases"].to_numpy())][: 1 if small else None]
        counts, kept = er.read(table, cumulative=False), checkpoint and checkpoint / name
        tables[name] = er.backtest(model, counts, origins=origins, seed=1, checkpoint=kept)
        print(name, len(origins), "origins", _line(tables[name]), flush=True)
    mean = np.exp(np.mean([np.log(Skill.of(each).relative_score) for each in tables.values()]))
    print(f"Geometric mean {mean:.3f}")
    pooled = pd.concat(tables.values())
    for step, rows in [("all", pooled), *pooled.groupby("horizon")]:
        print(f"Weeks ahead {step}, pooled:", _line(rows))


def _line(rows: pd.DataFrame) -> str:
    return "{} counts, score {:.2f}, in 50% {:.0%}, in 95% {:.0%}".format(*Skill.of(rows))


def weekly(counts: np.ndarray) -> er.Counts:
    dates = pd.date_range("2024-01-01", periods=len(counts), freq="7D")
    return er.read(pd.DataFrame({"date": dates, "cases": counts}), cumulative=False)


def simulated(weeks: int, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Counts, and R at the end of each week, from the starter's priors and its own drift.

    Series are chosen by their counts alone, which leaves a posterior's coverage as it is.
    """
    from epiroutes._inference.placing import with_table
    from epiroutes._observations import Evidence

    model = with_table(er.load("mpox-forecast"), weekly(np.arange(1, weeks + 1)))
    evidence, rng = Evidence.of(model), np.random.default_rng(1)
    names, values, _ = draw(model, 50 * count, 1)
    for row in values:
        try:
            truth = varied(model, dict(zip(names, row.tolist(), strict=True)))
        except er.InputError:  # More first cases than people at risk.
            continue
        truth = along(truth, system_of(truth).drift.carried_on(7 * weeks, rng))
        [(series, mean, k)] = evidence.expected(predict(evidence, truth), {})
        counts = series.draw(mean, k, rng).astype(int)
        if counts[0] and counts.sum() >= 100:
            yield counts, reproduction(system_of(truth), 7 * np.arange(1, weeks + 1) - 1e-6)


def coverage(small: bool) -> None:
    count, held = 3 if small else 30, []
    for seed, (counts, truth) in zip(range(count), simulated(16, count), strict=False):
        table = er.forecast(er.load("mpox-forecast"), weekly(counts), draws=1, seed=seed)
        band = table.attrs["forecast"]["reproduction"]
        held.append((band["low"] <= truth) & (truth <= band["high"]))
    shares = np.mean(held, axis=1)
    error = shares.std(ddof=1) / np.sqrt(len(shares))
    print(
        f"In {len(held)} series of 16 weeks, the 95% band holds R {shares.mean():.1%} ± {error:.1%}"
    )
    print(f"of the time, and in the last week {np.mean(held, axis=0)[-1]:.0%} of the time.")


def speed(peer: Path, peer_source: Path | None, small: bool) -> None:
    def seconds(weeks: int) -> float:
        week, rng = np.arange(weeks), np.random.default_rng(0)
        mean = np.exp(4 + 1.5 * np.sin(week / 8) + 0.7 * np.sin(week / 3.1))  # Made-up waves.
        counts, start = weekly(rng.negative_binomial(20, 20 / (20 + mean))), time.process_time()
        er.forecast(er.load("mpox-forecast"), counts, seed=1, workers=1)
        return time.process_time() - start

    seconds(5)  # Loads the kernels.
    environment = os.environ | ({"PYTHONPATH": str(peer_source)} if peer_source else {})
    command = [sys.executable, "-W", "ignore", "-c", POSTERIOR, str(peer)]
    theirs = float(subprocess.check_output(command, env=environment))
    ours = seconds(30)
    print(f"30 weeks take {ours:.1f} s: {ours / theirs:.2f} times the posterior's {theirs:.1f} s.")
    if not small:
        print(f"300 weeks take {seconds(300) / ours:.1f} times as long.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["skill", "coverage", "speed"])
    parser.add_argument("path", type=Path, nargs="?")
    parser.add_argument("--small", action="store_true")
    parser.add_argument("--checkpoint", type=Path, help="a folder that keeps finished forecasts")
    parser.add_argument("--peer", type=Path, help="the src folder of the release that fits MODEL")
    given = parser.parse_args()
    warnings.simplefilter("ignore" if given.what == "speed" else "default", InputWarning)
    if given.what == "coverage":
        coverage(given.small)
    elif given.path is None:
        parser.error(f"{given.what} needs a path")
    elif given.what == "skill":
        skill(given.path, given.small, given.checkpoint)
    else:
        speed(given.path, given.peer, given.small)


if __name__ == "__main__":
    main()
