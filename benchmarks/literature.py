"""The figures that `docs/validation.md` sets beside published ones.

python -m benchmarks.literature
"""

import math

import numpy as np

import epiroutes as er

RUNS = 10_000
MIN_CASES = 50


def zika() -> None:
    facts = er.analyze(er.load("zika"))
    sexual = facts.routes["sexual"]
    print(f"zika: R0 {facts.r0:.3f}, and its square root {math.sqrt(facts.r0):.3f}")
    print(f"  sex alone over R0: {sexual.r0_alone / facts.r0:.2%}")
    print(f"  fall in R0 without sex: {1 - sexual.r0_without / facts.r0:.2%}")
    print(f"  share of infections: {sexual.share:.2%}")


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


def prolongation(name: str, model: er.Model) -> None:
    lengths, sizes = [], []
    for seed, each in enumerate((model, model.with_parameters(per_act=0))):
        runs = er.simulate(each, runs=RUNS, seed=seed, times=[math.inf])
        large = runs.took_off(MIN_CASES)
        lengths.append(runs.last_infection[large])
        sizes.append(runs.final_size[large] * model.parameters["size"])
    error = math.sqrt(sum(days.var(ddof=1) / len(days) for days in lengths))
    print(f"{name}: sex adds {lengths[0].mean() - lengths[1].mean():.0f} ± {1.96 * error:.0f} days")
    for label, days, cases in zip(("with sex", "without"), lengths, sizes, strict=True):
        print(
            f"  {label}: {len(days):,} runs, last infection on day {days.mean():.0f} "
            f"(median {np.median(days):.0f}), {cases.mean():,.0f} cases"
        )


if __name__ == "__main__":
    zika()
    from_one_case = er.load("ebola").with_parameters(initial_cases=1)
    prolongation("ebola", from_one_case)
    prolongation("Abbate's assumptions", as_abbate_assumes(from_one_case))
