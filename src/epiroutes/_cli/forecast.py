"""`forecast`: the counts to come, as a hub's CSV and in words."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiroutes._base.errors import About
from epiroutes._base.files import together
from epiroutes._cli import common
from epiroutes._cli.common import option
from epiroutes._cli.flags import counts_from, with_count_flags
from epiroutes._cli.resources import with_resources

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._evaluation import Resources

CasesArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="[CASES]",
        help="A table of cases, for a model such as mpox-forecast. It is fitted first.",
        show_default=False,
    ),
]
Horizon = Annotated[
    str | None,
    option("horizon", "TIME", 'How far ahead: in the model\'s unit, or "4 weeks". By default, 28.'),
]
Scenario = Annotated[str | None, option("scenario", "NAME", "Forecast under this scenario.")]
Target = Annotated[str | None, option("target", "TEXT", "A hub's name for the series.")]
Location = Annotated[
    str | None, option("location", "CODE", "A hub's code for the place. Gives a hub's columns.")
]
ReferenceDate = Annotated[
    str | None, option("reference-date", "DATE", "Horizon 0. By default, the last day of the data.")
]
Samples = Annotated[bool, typer.Option("--samples", help="Give 100 paths, not quantiles.")]

_MOST_PERIODS = 12  # That are printed for a series.
_PROBABLY = 0.7
_TRENDS = [  # From this chance that R is above 1.
    (0.95, "growing"),
    (_PROBABLY, "probably growing"),
    (0.3, "neither clearly growing nor shrinking"),
    (0.05, "probably shrinking"),
    (0.0, "shrinking"),
]


@with_count_flags
@with_resources
def forecast_command(
    model: common.ModelArgument,
    cases: CasesArgument = None,
    horizon: Horizon = None,
    draws: common.Draws = None,
    settings: common.Set = None,
    seed: common.Seed = None,
    chance: common.Chance = None,
    scenario: Scenario = None,
    target: Target = None,
    location: Location = None,
    reference_date: ReferenceDate = None,
    samples: Samples = False,
    out: common.OutFile = None,
    plot: common.Plot = None,
    *,
    resources: "Resources",
    reading: dict[str, Any],
) -> None:
    """Forecast a fitted model's counts, or a table of cases, in the forecast hubs' CSV."""
    common.require_outputs(out, plot)
    loaded, counts = common.load_model(model, settings), counts_from(cases, reading)
    from epiroutes._studies.forecasting import forecast

    if counts is None:
        common.recall_fit(loaded)
    else:
        common.tell(counts.reading)
    with common.working():
        table = forecast(
            loaded,
            counts,
            horizon=28 if horizon is None else horizon,
            draws=1000 if draws is None else draws,
            seed=seed,
            chance=chance,
            scenario=scenario,
            target=target,
            location=location,
            reference_date=reference_date,
            samples=samples,
            **resources,
        )
    facts = table.attrs["forecast"]
    with written(table, out, plot, always=counts is None):
        _show(facts)
    if seed is None:
        common.tell(f"To repeat these draws, add --seed {facts['seed']}")


@contextmanager
def written(
    table: "pd.DataFrame", out: Path | None, plot: Path | None, *, always: bool = False
) -> Iterator[None]:
    """Write the table and its picture. What is printed inside keeps out of the CSV's way.

    Without `out`, the CSV is printed if it is being piped, or `always`.
    """
    is_printed = out is None and (always or not sys.stdout.isatty())
    with together():
        common.draw(table, plot)
        if out is not None:
            common.emit(table, out)
    if is_printed:
        common.emit(table, None)
    with redirect_stdout(sys.stderr if is_printed or always else sys.stdout):
        yield
        if out is None and not is_printed:
            common.say("For every figure, as CSV, add --out FILE.")


def _show(facts: dict[str, Any]) -> None:
    if found := facts.get("reproduction"):
        common.say(_trend(found), "")
    for name, periods in facts["periods"].items():
        if len(periods) <= _MOST_PERIODS:
            common.show_table(map(_row, periods), ["from", "to", name, "50% band", "95% band"])
        low, median, high = facts["totals"][name]
        coming = [each for each in periods if not each["is_filled_in"]]
        common.say(
            f"{name}: {median:,.0f} more case{'s' * (round(median) != 1)} (95%: {low:,.0f} to "
            f"{high:,.0f}), from {_when(coming[0]['start'])} to {_when(coming[-1]['end'])}."
        )
        if found and found["growing"] >= _PROBABLY and _levels_off(coming):
            common.say(
                "The counts level off because the model expects growth to slow. If it does not, "
                "expect the top of the band."
            )
    common.say(*facts["notes"], about=[About.FORECAST])


def _levels_off(periods: list[dict[str, Any]]) -> bool:
    rates = [each["95%"][0] / each["intervals"] for each in periods]
    return len(rates) > 1 and bool(rates[-1] <= rates[-2])


def _trend(found: dict[str, Any]) -> str:
    chance = found["growing"]
    word = next(word for least, word in _TRENDS if chance >= least)
    odds = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
    median, low, high = (found[key][-1] for key in ("median", "low", "high"))
    return (
        f"The outbreak is {word}. R is now {median:.2f} (95%: {low:.2f} to {high:.2f}), and the "
        f"chance that it is above 1 is {odds}."
    )


def _row(period: dict[str, Any]) -> list[str]:
    bands = ["{1:,.0f} to {2:,.0f}".format(*period[key]) for key in ("50%", "95%")]
    median = f"{period['95%'][0]:,.0f}" + " (filled in)" * period["is_filled_in"]
    return [_when(period["start"]), _when(period["end"]), median, *bands]


def _when(label: str | float) -> str:
    return label if isinstance(label, str) else f"{label:.6g}"
