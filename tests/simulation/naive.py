"""A vector-borne epidemic with an event for every birth, bite and death. Runs go in step."""

import numpy as np

PEOPLE, PER_PERSON, TO_MOSQUITO, TO_HUMAN, INCUBATION = 8, 0.7, 12, 2, 0.25
COVERAGE, START, END = 0.4, 1, 3
MOST = {"biting": 1.6, "births": 4.0, "deaths": 1.5, "dosing": 1 / 3}


def every_mosquito(runs, until, biting, births, deaths):
    """The counts at `until`. Recovery and death have the rate 1; knobs are functions of time."""
    rng = np.random.default_rng(2)
    start = {"S": PEOPLE - 2, "I": 1, "R": 0, "immune": 1, "incubating": 0, "mosquitoes": 0}
    n = {name: np.full(runs, count) for name, count in start.items()}
    n["clean"] = rng.poisson(PER_PERSON * PEOPLE, runs)
    n["outside"] = np.zeros(runs, int)

    def events(biting, births, deaths, dosing):
        return {
            ("outside", "clean"): births * PER_PERSON * PEOPLE,
            ("clean", "incubating"): biting * TO_MOSQUITO * n["I"] / PEOPLE * n["clean"],
            ("incubating", "mosquitoes"): n["incubating"] / INCUBATION,
            ("S", "I"): biting * TO_HUMAN * n["mosquitoes"] * n["S"] / PEOPLE,
            ("I", "R"): n["I"],
            ("S", "immune"): dosing * n["S"],
            **{
                (kind, "outside"): deaths * n[kind]
                for kind in ("clean", "incubating", "mosquitoes")
            },
        }

    t, finished = np.zeros(runs), []
    while len(t):
        bound = sum(events(**MOST).values())
        t += rng.exponential(1 / bound)
        rate = COVERAGE / (END - START)
        dosing = np.where(
            (t >= START) & (t < END), rate / (1 - rate * (t.clip(max=END) - START)), 0
        )
        draw = np.where(t < until, rng.uniform(0, bound), np.inf)
        for (source, target), each in events(biting(t), births(t), deaths(t), dosing).items():
            happens = (draw >= 0) & (draw < each)
            draw -= each
            n[source], n[target] = n[source] - happens, n[target] + happens
        if 10 * np.sum(over := t >= until) >= len(t):
            finished.append({name: counts[over] for name, counts in n.items()})
            n, t = {name: counts[~over] for name, counts in n.items()}, t[~over]
    return {name: np.concatenate([part[name] for part in finished]) for name in n}
