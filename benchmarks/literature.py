"""The figures that `docs/validation.md` sets beside published ones.

python -m benchmarks.literature [zika] [gao] [ebola] [mpox]
"""

import math
import sys
from pathlib import Path

import numpy as np

import epiroutes as er
from epiroutes._evaluation.draws import draw
from epiroutes._results.intervals import band

BATCHES, RUNS_PER_BATCH = 20, 500
MIN_CASES = 50
GAO = "R0", "the share of it that is by sex"
DAYS = np.arange(1500.0)


def zika() -> None:
    names = "R0", "sex alone over R0", "fall in R0 without sex", "share of infections"
    show("zika", names, *with_draws(er.load("zika"), sexual_figures, 1024))


def gao() -> None:
    """They give an R0 of 2.055 (0.523 to 6.300), of which sex is 3.044% (0.123 to 45.73)."""
    model = er.load(Path(__file__).with_name("gao.toml"))
    show("Gao's inputs", GAO, *with_draws(model, as_gao_counts, 1024))


def with_draws(model: er.Model, measure, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Some figures at the model's own values, and by draw from its priors."""
    names, values, _ = draw(model, count, seed=1)
    models = (model.with_parameters(**dict(zip(names, row, strict=True))) for row in values)
    return np.array(measure(model)), np.array([measure(each) for each in models])


def show(title: str, names, own: np.ndarray, drawn: np.ndarray) -> None:
    for name, value, (median, low, high) in zip(names, own, band(drawn).T, strict=True):
        print(f"{title}, {name}: {value:.3g}; by draw {median:.3g} ({low:.3g} to {high:.3g})")


def sexual_figures(model: er.Model) -> tuple[float, ...]:
    facts = er.analyze(model)
    r0, sex = facts.r0, facts.routes["sexual"]
    return r0, sex.r0_alone / r0, 1 - sex.r0_without / r0, sex.share


def as_gao_counts(model: er.Model) -> tuple[float, float]:
    """Their R0 counts a mosquito as a generation. Their share is R0 by sex alone, over ours."""
    facts = er.analyze(model)
    sex, bites = facts.routes["sexual"].r0_alone, facts.routes["mosquito"].r0_alone
    return (sex + math.sqrt(sex**2 + 4 * bites)) / 2, sex / facts.r0


def as_abbate_assumes(ebola: er.Model) -> er.Model:
    """One kind of person, and sex as a second mass-action route."""
    keys = ebola.to_dict()
    del keys["groups"]
    acute = keys["stages"][1]
    del acute["by_group"]
    acute["next"] = {
        "dead": "fatality",
        "semen": "(1 - fatality) * carriers",
        "R": "(1 - fatality) * (1 - carriers)",
    }
    keys["routes"]["sexual"] = {"kind": "mass-action", "rates": {"semen": "sex_acts * per_act"}}
    return er.Model.from_dict(keys)


def outbreaks(model: er.Model, seed: int) -> np.ndarray:
    """[figure, run]: the cases, and the last day on which anyone is ill, of the large runs."""
    found = []
    for batch in range(BATCHES):
        runs = er.simulate(model, runs=RUNS_PER_BATCH, seed=BATCHES * seed + batch, times=DAYS)
        last_ill = ((runs["acute"] > 0) * DAYS).max(axis=1)
        cases = runs.final_size * model.parameters["size"]
        found.append(np.array([cases, last_ill])[:, runs.took_off(MIN_CASES)])
    return np.hstack(found)


def prolongation(name: str, model: er.Model) -> None:
    both = outbreaks(model, 0), outbreaks(model.with_parameters(per_act=0), 1)
    errors = [1.96 * each.std(axis=1, ddof=1) / math.sqrt(each.shape[1]) for each in both]
    added = both[0][1].mean() - both[1][1].mean()
    print(f"{name}: sex adds {added:.0f} ± {math.hypot(errors[0][1], errors[1][1]):.0f} days")
    for label, (cases, days), error in zip(("with sex", "without"), both, errors, strict=True):
        print(
            f"  {label}: {len(days):,} runs, {cases.mean():,.0f} ± {error[0]:,.0f} cases, "
            f"last ill on day {days.mean():.0f} ± {error[1]:.0f}"
        )


def ebola() -> None:
    keys = er.load("ebola").with_parameters(initial_cases=1).to_dict()
    keys |= {"seeding": {"stage": "acute"}, "priors": None, "scenarios": None}
    model = er.Model.from_dict(keys)
    prolongation("Abbate's assumptions", as_abbate_assumes(model))
    prolongation("ebola", model)


def as_spicknall_assumes(risk: float, *, gaps: bool, cut: float = 0.0) -> er.Model:
    """The figures in the code of Spicknall et al. 2022, for 10,000 men who have sex with men.

    There, men move between having a partner and not. Without `gaps` each keeps his numbers of
    partners. With them, every man has one place for a main partner and two for casual ones.
    """
    infectious = ("early", "seeks-care", "does-not")
    # Main partners, casual partners, and the share of men.
    table = np.array(
        [[0, 0, 0.471], [0, 1, 0.167], [0, 2, 0.074], [1, 0, 0.22], [1, 1, 0.047], [1, 2, 0.021]]
    )

    def partners(column: int, days: float, weekly_acts: float) -> dict[str, object]:
        rates = dict.fromkeys(infectious, -math.log(1 - risk) * weekly_acts / 7)
        route = {"kind": "network", "rates": rates, "turnover": 1 / days}
        places, mean = column + 1, table[:, column] @ table[:, 2]
        return route | ({"degrees": places, "gap": days * (places / mean - 1)} if gaps else {})

    weekly = np.array([0, 0.007, 0.038, 0.071, 0.221, 2])
    activity = {"values": (weekly / 7).tolist(), "shares": [0.19] * 5 + [0.05]}
    rows = [[int(main), int(casual), share] for main, casual, share in table.tolist()]
    caution = {"kind": "scale", "routes": ["one-off"], "start": 75}
    return er.Model.from_dict(
        {
            "format": 1,
            "population": {"size": 10_000, "initial_cases": 10},
            "seeding": {"stage": "seeks-care", "top": {"one-off": 0.24}},
            "stages": [
                {"name": "latent", "mean": 6.6},
                {"name": "early", "mean": 1, "next": {"seeks-care": 0.6, "does-not": 0.4}},
                {"name": "seeks-care", "rate": 1 / 8 + 1 / 27, "next": "R"},
                {"name": "does-not", "mean": 27, "next": "R"},
            ],
            "routes": {
                "one-off": {
                    "kind": "encounters",
                    "risks": dict.fromkeys(infectious, risk),
                    "activity": activity,
                },
                "casual": partners(1, 166, 0.96),
                "main": partners(0, 407, 1.54),
            },
            "joint_degrees": None if gaps else [{"routes": ["main", "casual"], "table": rows}],
            "interventions": [caution | {"factors": {"transmission": 1 - cut}}],
        }
    )


def mpox() -> None:
    """As they do, follow runs for 540 days, and keep those with over 20 cases in all."""
    for risk in (0.6, 0.9):
        for gaps in (False, True):
            models = (as_spicknall_assumes(risk, gaps=gaps, cut=cut) for cut in (0, 0.4))
            runs, careful = (er.simulate(each, runs=2000, seed=1, times=[540]) for each in models)
            kept = runs.took_off(11)
            totals = {name: each[kept].sum() for name, each in runs.infections.items()}
            shares = ", ".join(f"{k} {v / sum(totals.values()):.1%}" for k, v in totals.items())
            size = runs.final_size[kept].mean()
            fall = 1 - careful.final_size[careful.took_off(11)].mean() / size
            print(f"mpox, risk {risk}, gaps {gaps}: {shares}; {size:.1%} infected")
            print(f"  with 40% fewer one-off partners, {fall:.0%} fewer")


if __name__ == "__main__":
    studies = {"zika": zika, "gao": gao, "ebola": ebola, "mpox": mpox}
    for name in sys.argv[1:] or studies:
        studies[name]()
