"""`uncertainty`, `sensitivity` and `compare`: a table in the terminal, and the rest in files."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiroutes._base.errors import InputError
from epiroutes._base.export import json_text
from epiroutes._base.files import together
from epiroutes._cli import common
from epiroutes._cli.resources import with_resources

if TYPE_CHECKING:
    import xarray as xr

    from epiroutes._evaluation import Resources
    from epiroutes._model import Model

EveryDraw = Annotated[Path | None, common.option("out", "FILE", "Also write every draw, as CSV.")]
Indices = Annotated[Path | None, common.option("out", "FILE", "Also write the indices, as CSV.")]
Horizon = Annotated[
    float | None, common.time_option("Count up to this time or date, not to the end.")
]
Reproduction = Annotated[bool, typer.Option("--reproduction", help="Also give R over time.")]


@with_resources
def uncertainty_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    draws: common.Draws = None,
    until: common.Until = None,
    points: common.Points = None,
    times: common.Times = None,
    chance: common.Chance = None,
    groups: common.Groups = None,
    reproduction: Reproduction = False,
    seed: common.Seed = None,
    json: common.Json = False,
    out: EveryDraw = None,
    plot: common.Plot = None,
    *,
    resources: "Resources",
) -> None:
    """Put intervals on R0, the final size and each route's part.

    With chance, a fitted model also says how many are infected now, and whether it is over.
    """
    loaded = common.load_model(model, settings)
    from epiroutes._studies.uncertainty import uncertainty

    keywords: dict[str, Any] = {
        "until": until,
        "points": points,
        "times": common.listed_times(times),
    }
    keywords |= {"draws": draws, "chance": chance, "groups": groups, "reproduction": reproduction}
    _run(uncertainty, loaded, json, out, plot, None, seed=seed, **keywords, **resources)


@with_resources
def sensitivity_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    draws: common.Draws = None,
    groups: common.Groups = None,
    seed: common.Seed = None,
    json: common.Json = False,
    out: Indices = None,
    plot: common.Plot = None,
    *,
    resources: "Resources",
) -> None:
    """Rank the uncertain parameters by how much they matter."""
    loaded = common.load_model(model, settings)
    from epiroutes._studies.sensitivity import sensitivity

    keywords = {"draws": draws, "groups": groups, "seed": seed}
    _run(sensitivity, loaded, json, out, plot, None, **keywords, **resources)


@with_resources
def compare_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    draws: common.Draws = None,
    until: Horizon = None,
    points: common.Points = None,
    times: common.Times = None,
    chance: common.Chance = None,
    groups: common.Groups = None,
    min_cases: common.MinCases = None,
    seed: common.Seed = None,
    json: common.Json = False,
    out: EveryDraw = None,
    plot: common.Plot = None,
    *,
    resources: "Resources",
) -> None:
    """Give the infections and deaths that each scenario averts, and what it takes."""
    loaded = common.load_model(model, settings)
    from epiroutes._evaluation import takes_chance
    from epiroutes._studies.comparing import compare

    require_runs(min_cases, takes_chance(loaded, chance), "--chance")
    keywords: dict[str, Any] = {
        "until": until,
        "points": points,
        "times": common.listed_times(times),
    }
    keywords |= {"draws": draws, "chance": chance, "groups": groups, "seed": seed}
    _run(compare, loaded, json, out, plot, min_cases, **keywords, **resources)


def require_runs(min_cases: int | None, has_runs: bool, flag: str) -> None:
    if min_cases is not None and min_cases < 0:
        raise InputError("--min-cases: give 0 or more.")
    if min_cases is not None and not has_runs:
        raise InputError(f"--min-cases: the equations give no chances. Add {flag}.")


def _run(
    study: Callable[..., "xr.Dataset"],
    model: "Model",
    json: bool,
    out: Path | None,
    plot: Path | None,
    min_cases: int | None,
    /,
    **keywords: Any,
) -> None:
    from epiroutes._evaluation.draws import is_random
    from epiroutes._report import summaries
    from epiroutes._report.summaries.runs import chances_of_size, table_of_chances
    from epiroutes._studies.datasets import tidy

    common.require_outputs(out, plot)
    given = {name: value for name, value in keywords.items() if value is not None}
    with common.working():
        results = study(model, **given)
    figures, blocks = summaries.figures(results), summaries.blocks(results, model)
    if min_cases is not None:
        chances = chances_of_size(results["infections"], min_cases, "draw")
        figures["min_cases"] = {
            "cases": min_cases,
            "scenarios": {k[0]: v._asdict() for k, v in chances.items()},
        }
        until = results.attrs.get("until")
        blocks.insert(0, table_of_chances(["Scenario"], chances, model, min_cases, until))
    if json:
        print(json_text(figures), end="")
    else:
        common.show([model.name, *blocks])
    if "seed" not in given and (is_random(model) or "chance" in results.attrs):
        common.tell(f"To repeat these draws, add --seed {results.attrs['seed']}")
    with together():
        if out is not None:
            common.emit(tidy(results), out)
        common.draw(results, plot)
