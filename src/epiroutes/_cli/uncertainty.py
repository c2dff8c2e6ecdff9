"""`uncertainty`, `sensitivity` and `compare`: a table in the terminal, and the rest in files."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from epiroutes._base.export import json_text
from epiroutes._cli import common

if TYPE_CHECKING:
    import xarray as xr

    from epiroutes._model import Model

EveryDraw = Annotated[Path | None, common.option("out", "FILE", "Also write every draw, as CSV.")]
Indices = Annotated[Path | None, common.option("out", "FILE", "Also write the indices, as CSV.")]
Horizon = Annotated[
    float | None, common.time_option("Count up to this time or date, not to the end.")
]


def uncertainty_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    draws: common.Draws = None,
    until: common.Until = None,
    points: common.Points = None,
    times: common.Times = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    checkpoint: common.Checkpoint = None,
    json: common.Json = False,
    out: EveryDraw = None,
    plot: common.Plot = None,
) -> None:
    """Put intervals on R0, the final size and each route's part."""
    loaded = common.load_model(model, settings)
    from epiroutes._studies.uncertainty import uncertainty

    keywords = {"until": until, "points": points, "times": common.listed_times(times)}
    keywords |= {"draws": draws, "seed": seed, "workers": workers}
    _run(uncertainty, loaded, scheduler, json, out, plot, checkpoint=checkpoint, **keywords)


def sensitivity_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    draws: common.Draws = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    checkpoint: common.Checkpoint = None,
    json: common.Json = False,
    out: Indices = None,
    plot: common.Plot = None,
) -> None:
    """Rank the uncertain parameters by how much they matter."""
    loaded = common.load_model(model, settings)
    from epiroutes._studies.sensitivity import sensitivity

    keywords = {"draws": draws, "seed": seed, "workers": workers}
    _run(sensitivity, loaded, scheduler, json, out, plot, checkpoint=checkpoint, **keywords)


def compare_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    draws: common.Draws = None,
    until: Horizon = None,
    points: common.Points = None,
    times: common.Times = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    checkpoint: common.Checkpoint = None,
    json: common.Json = False,
    out: EveryDraw = None,
    plot: common.Plot = None,
) -> None:
    """Give the infections and deaths that each scenario averts."""
    loaded = common.load_model(model, settings)
    from epiroutes._studies.comparing import compare

    keywords = {"until": until, "points": points, "times": common.listed_times(times)}
    keywords |= {"draws": draws, "seed": seed, "workers": workers}
    _run(compare, loaded, scheduler, json, out, plot, checkpoint=checkpoint, **keywords)


def _run(
    study: Callable[..., "xr.Dataset"],
    model: "Model",
    scheduler: str | None,
    json: bool,
    out: Path | None,
    plot: Path | None,
    /,
    **keywords: Any,
) -> None:
    from epiroutes._evaluation.draws import uncertain
    from epiroutes._studies import summaries
    from epiroutes._studies.datasets import tidy

    common.require_outputs(out, plot)
    given = {name: value for name, value in keywords.items() if value is not None}
    with common.cluster(scheduler) as client, common.working():
        results = study(model, client=client, **given)
    if json:
        print(json_text(summaries.figures(results)), end="")
    else:
        common.say(model.name, "")
        for _, header, rows in summaries.tables(results):
            common.show_table(rows, header)
        common.say(*summaries.sentences(results))
    if "seed" not in given and uncertain(model):
        common.tell(f"To repeat these draws, add --seed {results.attrs['seed']}")
    if out is not None:
        common.emit(tidy(results), out)
    common.draw(results, plot)
