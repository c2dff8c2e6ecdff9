"""`plot`: the right picture for whatever it is given."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeGuard, cast

from matplotlib.axes import Axes

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._model.inner import spec_of
from epiroutes._plots.backtests import Backtest
from epiroutes._plots.comparisons import Comparison
from epiroutes._plots.counts import EpidemicCurve
from epiroutes._plots.curves import Curves
from epiroutes._plots.drawing.rendering import Picture, save
from epiroutes._plots.drawing.style import labelling
from epiroutes._plots.fits import Evidence
from epiroutes._plots.flows.diagrams import diagrams
from epiroutes._plots.flows.sheet import Sheet
from epiroutes._plots.forecasts import Forecast
from epiroutes._plots.overview import Overview
from epiroutes._plots.people import MOST_PEOPLE, RiskMap
from epiroutes._plots.sensitivity import Sensitivity
from epiroutes._plots.sweeps import Sweep
from epiroutes._plots.trees import Tree
from epiroutes._plots.uncertainty import Uncertainty
from epiroutes._plots.work import Work
from epiroutes._results import Result, Runs
from epiroutes._schema import checked
from epiroutes._schema.values import NonNegative
from epiroutes._tables import Counts

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epiroutes._inference import Panel

_CHOICES = (
    'Give results of solve and simulate, or one {"label": result}, model, study, fit, forecast, '
    "backtest or Counts."
)
_WIDTH = 7.2
_OVERVIEW = ["incidence", "reproduction"]


class _Drawing(Protocol):
    """Something checked and ready to draw. Its height is in inches, at the usual width."""

    @property
    def height(self) -> float: ...

    def draw(self, ax: Axes, title: str | None = None) -> None: ...


@dataclass(frozen=True)
class _Options:
    show: object = None
    bands: bool = False
    min_cases: int | None = None
    counts: bool | None = None
    width: float = _WIDTH
    trim: bool = False
    last_data: float | None = None
    evidence: Sequence["Panel"] = ()

    @property
    def given(self) -> list[str]:
        given = {"show": self.show is not None, "min_cases": self.min_cases is not None}
        given |= {"bands": self.bands, "counts": bool(self.counts)}
        return [keyword for keyword in given if given[keyword]]

    def allow(self, what: str, *allowed: str) -> None:
        for keyword in self.given:
            if keyword not in allowed:
                raise InputError(f"{keyword}: this does not apply to {what}. Leave it out.")


def plot(
    *results: object,
    ax: Axes | None = None,
    show: str | Sequence[str] | None = None,
    bands: bool = False,
    min_cases: int | None = None,
    counts: bool | None = None,
) -> Axes:
    """Draw any result.

    Names are shown by the `labels` of the model's `[report]`.

    Args:
        *results: Solutions and runs, drawn together; or one `{"label": result}` of scenarios; or
            one model, study, fit, forecast, backtest, `Counts`, or table from `Runs.people` or
            `Runs.events`.
        ax: Matplotlib axes to draw on. A picture of several panels divides their space. By
            default, a new figure.
        show: What to draw. For solutions and runs, the names of curves (compartments,
            `"all:infected"`, `"via:ROUTE"`, `"new:ROUTE"`); or `"incidence"` for every route's new
            infections, `"reproduction"` for R over time, or a list of those two. For runs also
            `"risk"`, `"tree"` or `"work"`. For a study a variable, an outcome or a panel, and for
            a fit or a forecast the series.
        bands: Whether to draw runs as their median, in their middle 50% and 90%.
        min_cases: Leaves out the runs with fewer infections than this.
        counts: `True` for people and `False` for shares of the population. By default, tiny
            shares are ticked as people.

    Returns:
        The axes, or those of the first panel.

    Example:
        >>> model = er.load("combined")
        >>> er.plot(er.solve(model), show="incidence", counts=True).get_ylabel()
        'New infections per unit time'
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError("ax: give one of Matplotlib's Axes, or leave this out.")
    drawn = picture(*results, show=show, bands=bands, min_cases=min_cases, counts=counts)
    if ax is None:
        from matplotlib import pyplot

        ax = drawn.axes_on(pyplot.figure(figsize=drawn.inches))
    drawn.draw(ax)
    return ax


def save_plot(path: Path, *results: object, **keywords: Any) -> None:
    """Write what `plot` would draw to a file, whole or not at all."""
    save(picture(*results, **keywords), path)


def picture(
    *results: object,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    **keywords: Any,
) -> Picture:
    """What `plot` draws. Keywords are its own, and these.

    `width` is in inches. `trim` cuts the main picture's empty end, and `last_data` is marked on it.
    With panels of `evidence`, a model is drawn as a fit, and a forecast gains the fitted past.
    `labels` stand in for the results' own.
    """
    options = _Options(**keywords)
    if options.min_cases is not None:
        checked("min_cases", NonNegative, options.min_cases)
    with labelling(labels := _labels(results) if labels is None else labels):
        if len(results) == 1 and isinstance(model := results[0], Model) and not options.evidence:
            options.allow("a model's diagrams")
            sheet = Sheet(diagrams(model))
            return Picture(sheet.draw, sheet.inches, bare=True)
        drawing = _drawing(results, options)
    # Type keeps its size in a narrower picture, which therefore shrinks less in height.
    rows = isinstance(drawing, Sensitivity | Uncertainty | Comparison | Tree)
    height = drawing.height * (options.width / _WIDTH) ** (0 if rows else 0.6)
    return Picture(labelling(labels)(partial(drawing.draw, title=title)), (options.width, height))


def _labels(given: object) -> dict[str, str]:
    """The `[report]` labels of the models that some results are of."""
    if isinstance(given, Model):
        return spec_of(given).report.labels
    if isinstance(given, Result):
        return _labels(given._model)
    if isinstance(given, list | tuple | dict):
        items = given.values() if isinstance(given, dict) else given
        return {name: words for each in items for name, words in _labels(each).items()}
    if _is_dataset(given):
        return dict(json.loads(given.attrs.get("labels", "{}")))
    if isinstance(attrs := getattr(given, "attrs", None), dict):
        return dict(attrs.get("forecast", {}).get("labels", {})) | _labels(attrs.get("model"))
    return _labels(given.model) if hasattr(given, "model") else {}


def _drawing(results: Sequence[object], options: _Options) -> _Drawing:
    inputs = [each for each in results if _is_dataset(each) and _study(each) == "uncertainty"]
    if len(inputs) == 1 and (len(results) > 1 or _is_overview(options.show)):
        if options.show is not None and not _is_overview(options.show):
            raise InputError(
                f"show: with uncertainty beside it give {_OVERVIEW}, or leave this out."
            )
        options.allow("new infections with R beneath", "show", "counts", "bands")
        others = [each for each in results if each is not inputs[0]]
        drawn = _only_results(others) if others else []
        return Overview(drawn, inputs[0], options.trim, options.last_data)
    if scenarios := _scenarios(results):
        return _of_results(scenarios, options)
    [only] = results
    if _is_dataset(only):
        return _of_study(only, options)
    if isinstance(only, Counts):
        options.allow("counts")
        return EpidemicCurve(only)
    if hasattr(only, "columns"):
        return _of_table(cast("pd.DataFrame", only), options)
    from epiroutes._inference import Fit

    if isinstance(only, Fit):
        options.allow("a fit", "show")
        return Evidence(only._panels, only.model, options.show)
    if isinstance(only, Model):
        return Evidence(options.evidence, only, options.show)
    raise InputError(f"plot: this cannot draw a {type(only).__name__}. {_CHOICES}")


def _of_results(scenarios: dict[str | None, list[Result]], options: _Options) -> _Drawing:
    results, show = scenarios.get(None, []), options.show
    compartments = {name for each in scenarios.values() for result in each for name in result}
    if len(results) == 1 and not options.given and _has_small_map(results[0]):
        show = "risk"
    if _is_overview(show) and not compartments >= set(_OVERVIEW):
        if not results:
            raise InputError('show: for scenarios give "incidence" or "reproduction" alone.')
        options.allow("new infections with R beneath", "show", "counts", "bands")
        return Overview(results, None, options.trim, options.last_data)
    if isinstance(show, str) and show == "work" and show not in compartments:
        if len(results) != 1:
            raise InputError('show: "work" is a picture of one result. Give it alone.')
        options.allow("the work", "show")
        return Work(results[0]).checked()
    if isinstance(show, str) and show in ("risk", "tree") and show not in compartments:
        if len(results) != 1 or not isinstance(runs := results[0], Runs):
            raise InputError(f"show: {quoted(show)} is a picture of runs. Give them alone.")
        options.allow(f"the {show} picture", "show")
        return Tree.of(runs) if show == "tree" else RiskMap(runs.people(), runs._model)
    return Curves(scenarios, show, options.bands, options.min_cases, options.counts)


def _has_small_map(result: Result) -> bool:
    return (
        isinstance(result, Runs) and result._risk is not None and len(result._risk) <= MOST_PEOPLE
    )


def _of_study(data: "xr.Dataset", options: _Options) -> _Drawing:
    study = _study(data)
    options.allow("a sweep" if study == "sweep" else f"the result of {study}", "show")
    if study == "sensitivity":
        return Sensitivity(data, options.show, options.width)
    if study == "compare" and "work" in data and str(options.show) == "work":
        return Work(data).checked()
    if study == "compare":
        return Comparison(data, options.show)
    return Uncertainty(data, options.show) if study == "uncertainty" else Sweep(data, options.show)


def _study(data: "xr.Dataset") -> str:
    """Told by its variables, since arithmetic on a Dataset can drop its attributes."""
    telling = {"first_order": "sensitivity", "averted": "compare", "prevented": "uncertainty"}
    return next((study for name, study in telling.items() if name in data.data_vars), "sweep")


def _of_table(table: "pd.DataFrame", options: _Options) -> _Drawing:
    columns, model = set(table.columns), getattr(table.attrs.get("model"), "model", None)
    if columns >= {"t", "infector", "infected", "route"}:
        options.allow("a run's events")
        return Tree(table, model)
    if columns >= {"label", "risk"}:
        options.allow("people's risks")
        if model is None:
            raise InputError(
                "plot: this table has lost its network. Give runs.people() or some of its rows."
            )
        return RiskMap(table, model)
    if columns >= {"target", "output_type_id", "value"}:
        options.allow("a forecast", "show")
        return Forecast(table, options.show, options.evidence)
    if columns >= Backtest.COLUMNS:
        options.allow("a backtest", "show")
        return Backtest(table, options.show)
    raise InputError(
        "plot: this table is not from forecast, backtest, Runs.people or Runs.events, or has lost "
        "columns. For curves, give the solution or the runs themselves."
    )


def _is_overview(show: object) -> bool:
    return isinstance(show, list | tuple) and sorted(map(str, show)) == _OVERVIEW


def _scenarios(results: Sequence[object]) -> dict[str | None, list[Result]]:
    """Solutions and runs by label, or nothing if `results` is one thing of another kind."""
    if len(results) != 1 or isinstance(results[0], Result):
        return {None: _only_results(results)}
    [first] = results
    if isinstance(first, list | tuple):
        return {None: _only_results(first)}
    if not isinstance(first, Mapping) or _is_dataset(first):
        return {}
    if not first:
        raise InputError(f"plot: there is nothing to draw. {_CHOICES}")
    return {str(label): _only_results(_listed(value)) for label, value in first.items()}


def _listed(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) else [value]


def _only_results(items: Sequence[object]) -> list[Result]:
    results = [item for item in items if isinstance(item, Result)]
    if not results or len(results) < len(items):
        found = next((type(i).__name__ for i in items if not isinstance(i, Result)), None)
        problem = f"a {found} is not a Solution or Runs" if found else "there is nothing to draw"
        raise InputError(f"plot: {problem}. {_CHOICES}")
    return results


def _is_dataset(value: object) -> "TypeGuard[xr.Dataset]":
    return hasattr(value, "data_vars")  # A Dataset, told without the cost of importing xarray.
