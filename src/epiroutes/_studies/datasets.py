"""What the studies' Datasets have in common, and their form as a tidy table."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from epiroutes._analysis import Analysis
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._results import Result, outcomes
from epiroutes._studies.outbreaks import Groups, at_the_end, prevalence_peak

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

ANALYZED = ("r0", "final_size", "peak", "peak_time")
_BECOME_COLUMNS = {"route", "stage", "parameter"}
_LARGEST_INTEGER = 2**31 - 1  # In netCDF's classic format.


def analyzed_shapes(model: Model) -> dict[str, tuple[int, ...]]:
    return {**dict.fromkeys(ANALYZED, ()), "share": (len(system_of(model).routes),)}


def analyzed(facts: Analysis, groups: Groups = ()) -> dict[str, Any]:
    found: dict[str, Any] = {"r0": facts.r0}
    found["peak"], found["peak_time"] = prevalence_peak(facts, groups)
    if groups:
        return found | sizes(at_the_end(facts, groups))
    shares = [math.nan if part.share is None else part.share for part in facts.routes.values()]
    return found | {"final_size": facts.final_size, "share": shares}


def sizes(result: Result) -> dict[str, Any]:
    """The final size, and each route's share, by a result's last time."""
    totals = outcomes.totals(result)
    shares = [totals[f"share:{route}"].item() for route in spec_of(result._model).routes]
    return {"final_size": result._ever_infected.item(), "share": shares}


def attributes(study: str, model: Model, groups: Groups = ()) -> dict[str, Any]:
    """What a plot needs to know of the model, as text and numbers, which netCDF can hold."""
    spec, system = spec_of(model), system_of(model)
    share = sum(system.shares[system.groups.index(name)] for name in groups) if groups else 1
    size = round(share * system.size)
    optional = {
        "time_unit": spec.time_unit,
        "start_date": spec.start_date and spec.start_date.isoformat(),
        "groups": groups and json.dumps(groups),
        "labels": spec.report.labels and json.dumps(spec.report.labels),
    }
    facts: dict[str, Any] = {"study": study, "name": model.name}
    facts |= {"size": size if size <= _LARGEST_INTEGER else float(size)}
    return facts | {name: value for name, value in optional.items() if value}


def interventions(scenarios: Mapping[str, Model]) -> str:
    """When each scenario's interventions start and end, as JSON. No end means for good."""
    listed = []
    for scenario, model in scenarios.items():
        periods = zip(spec_of(model).interventions, system_of(model).periods, strict=True)
        for each, period in periods:
            end = period.end if period.end < math.inf else None
            facts = {"name": each.name, "kind": each.kind, "start": period.start, "end": end}
            listed.append({"scenario": scenario, **facts})
    return json.dumps(listed)


def tidy(results: "xr.Dataset") -> "pd.DataFrame":
    """A row for each point, run or draw, without the curves. A column is such as `share:ROUTE`."""
    import xarray as xr

    spread = set() if results.attrs["study"] == "sensitivity" else _BECOME_COLUMNS
    columns = {}
    for name, values in results.data_vars.items():
        # A sweep's axes have the names of the user's parameters, which may be `t` or `stage`.
        axis = values.dims[-1] if results.attrs["study"] != "sweep" or name == "share" else None
        if axis in spread:
            for label in values[axis].values:
                columns[f"{name}:{label}"] = values.sel({axis: label}, drop=True)
        elif axis != "t":
            columns[str(name)] = values
    order = max((column.dims for column in columns.values()), key=len)
    return xr.Dataset(columns).to_dataframe(order).reset_index()
