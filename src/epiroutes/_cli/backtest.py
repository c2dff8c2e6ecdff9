"""`backtest`: how well forecasts from earlier dates would have done."""

from typing import TYPE_CHECKING, Annotated, Any

from epiroutes._base.errors import About
from epiroutes._cli import common
from epiroutes._cli.common import option
from epiroutes._cli.flags import counts_from, with_count_flags
from epiroutes._cli.forecast import CasesArgument, Horizon, written
from epiroutes._cli.resources import with_resources

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._evaluation import Resources

Origins = Annotated[
    str | None,
    option(
        "origins", "N|D1,D2,…", "How many forecasts, or the dates or times at which they start."
    ),
]
_MOST_STEPS = 8  # That get a line each. More are shown in as many parts.
_FEW = 5  # Origins.


@with_count_flags
@with_resources
def backtest_command(
    model: common.ModelArgument,
    cases: CasesArgument = None,
    horizon: Horizon = None,
    origins: Origins = None,
    settings: common.Set = None,
    seed: common.Seed = None,
    chance: common.Chance = None,
    out: common.OutFile = None,
    plot: common.Plot = None,
    *,
    resources: "Resources",
    reading: dict[str, Any],
) -> None:
    """Forecast from earlier dates, and score that against what followed."""
    common.require_outputs(out, plot)
    loaded, counts = common.load_model(model, settings), counts_from(cases, reading)
    from epiroutes._studies.forecasting import backtest

    if counts is not None:
        common.tell(counts.reading)
    with common.working():
        table = backtest(
            loaded,
            counts,
            horizon=28 if horizon is None else horizon,
            origins=_listed(origins),
            seed=seed,
            chance=chance,
            **resources,
        )
    with written(table, out, plot):
        for name, rows in table.groupby("series", sort=False):
            _show(str(name), rows)
        common.warn_of(About.FORECAST)
    if seed is None:
        common.tell(f"To repeat these draws, add --seed {table.attrs['backtest']['seed']}")


def _listed(text: str | None) -> int | list[str] | None:
    if text is None:
        return None
    return int(text) if text.strip().isdecimal() else list(filter(str.strip, text.split(",")))


def _show(name: str, rows: "pd.DataFrame") -> None:
    from epiroutes._studies.forecasting.scores import Skill

    def line(label: str, skill: Skill) -> list[str]:
        held = [f"{share:.0%}" for share in (skill.in_50, skill.in_95)]
        return [label, f"{skill.forecasts:,}", f"{skill.relative_score:.2f}", *held]

    steps = rows["horizon"]
    together = 1 if steps.max() <= _MOST_STEPS else 7 * -(-steps.max() // (7 * _MOST_STEPS))
    lines = [
        line(" to ".join(map(str, sorted({*part["horizon"].agg(["min", "max"])}))), Skill.of(part))
        for _, part in rows.groupby((steps - 1) // together)
    ]
    whole, origins = Skill.of(rows), rows["origin"].nunique()
    header = ["intervals ahead", "counts", "score / baseline's", "in 50% band", "in 95% band"]
    common.show_table([*lines, line("all", whole)], header)
    verdict = "better than" if whole.relative_score < 1 else "no better than"
    common.say(
        f"{name}: from {origins:,} origin{'s' * (origins > 1)}, the forecasts did {verdict} "
        f"carrying the last count on, with {whole.relative_score:.2f} of its score. The 95% band "
        f"held {whole.in_95:.0%} of what followed."
        + " So few origins say little."
        * (origins < _FEW)
    )
