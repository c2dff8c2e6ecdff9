"""Timed contacts beside a compiled sweep through the log. Run it on an idle machine.

    python -m benchmarks.contacts

The logs are made up: a million contacts on whole days over 1,000 days, between people picked in
proportion to an activity that is gamma with the shape 1. One stage lasts 200 days on average.
"""

import math
import tracemalloc
from collections.abc import Iterator

import numba
import numpy as np
import pandas as pd

import epiroutes as er
from benchmarks.timing import Row, check_agree, faster, print_rows, race

DAYS, MEAN_STAY, CASES = 1000, 200, 20
# People, and the risks at which about 0.5% and half of them are infected.
LOGS = {10_000: (0.0095, 0.042), 100_000: (0.13, 0.42)}


def made_up_log(contacts: int, people: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    activity = rng.exponential(size=people)
    a, b = rng.choice(people, (2, contacts), p=activity / activity.sum())
    b = np.where(a == b, (b + 1) % people, b)
    return pd.DataFrame({"a": a, "b": b, "day": np.sort(rng.integers(DAYS, size=contacts))})


def model_of(log: pd.DataFrame, people: int, risk: float) -> er.Model:
    contacts = {"file": log, "columns": ["a", "b"], "time": "day"}
    return er.Model.from_dict(
        {
            "format": 1,
            "parameters": {"risk": risk},
            "population": {"size": people, "initial_cases": CASES},
            "stages": [{"name": "I", "mean": MEAN_STAY}],
            "routes": {"sex": {"kind": "encounters", "risks": {"I": "risk"}, "contacts": contacts}},
        }
    )


@numba.njit
def sweeps(a, b, days, people, risk, runs, rng):
    """Each run's final size, by one pass through the log in order of time."""
    sizes, infected, recovers = np.empty(runs), np.empty(people), np.empty(people)
    for run in range(runs):
        infected[:], recovers[:], cases = np.inf, -1.0, 0
        while cases < CASES:
            person = int(rng.random() * people)
            cases += infected[person] == np.inf
            infected[person], recovers[person] = -1.0, rng.exponential(MEAN_STAY)
        for row in range(len(days)):
            day = days[row]
            for source, target in ((a[row], b[row]), (b[row], a[row])):
                is_exposed = day < recovers[source] and infected[source] < day < infected[target]
                if is_exposed and rng.random() < risk:
                    infected[target], recovers[target] = day, day + rng.exponential(MEAN_STAY)
                    cases += 1
        sizes[run] = cases / people
    return sizes


def timed_contacts() -> Iterator[Row]:
    rng, runs = np.random.default_rng(1), 100
    for people, risks in LOGS.items():
        log = made_up_log(10**6, people)
        columns = (
            log["a"].to_numpy(np.uint32),
            log["b"].to_numpy(np.uint32),
            log["day"].to_numpy(float),
        )
        base = model_of(log, people, 1)
        for risk, target in zip(risks, (10, 1), strict=True):
            model = base.with_parameters(risk=risk)
            seconds, (ours, theirs) = race(
                lambda m=model: er.simulate(m, runs=runs, seed=1, times=[math.inf], workers=1),
                lambda given=(*columns, people, risk, runs, rng): sweeps(*given),
                turns=3,
            )
            check_agree(ours.final_size, theirs, 4.5 * theirs.std() * math.sqrt(2 / runs))
            work = f"10⁶ timed contacts, {people:,} people, {theirs.mean():.1%} infected"
            yield faster(work, "a compiled sweep", *(each / runs for each in seconds), target)


def memory() -> Iterator[Row]:
    peaks = []
    for contacts in (10**6, 250_000):
        log = made_up_log(contacts, contacts // 10)
        tracemalloc.start()
        er.simulate(model_of(log, contacts // 10, 0.5), runs=2, times=[math.inf], workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1] / contacts)
        tracemalloc.stop()
    measured = f"{peaks[0]:.0f} and {peaks[1]:.0f} bytes for each"
    met = peaks[0] <= 1.2 * peaks[1]
    yield Row("peak memory, 10⁶ timed contacts", "250,000", measured, "in proportion", met)


def main() -> None:
    print_rows([timed_contacts, memory])


if __name__ == "__main__":
    main()
