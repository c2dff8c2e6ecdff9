"""What the studies' Datasets have in common, and their form as a tidy table."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from epiroutes._analysis import Analysis
from epiroutes._evaluation import Study
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

ANALYZED = ("r0", "final_size", "peak", "peak_time")
LEVEL = 0.95  # Of every interval.
_BECOME_COLUMNS = {"route", "stage", "parameter"}


def analyzed_shapes(model: Model) -> dict[str, tuple[int, ...]]:
    return {**dict.fromkeys(ANALYZED, ()), "share": (len(system_of(model).routes),)}


def analyzed(facts: Analysis) -> dict[str, Any]:
    return {name: getattr(facts, name) for name in ANALYZED} | {"share": shares(facts)}


def shares(facts: Analysis) -> list[float]:
    found = [part.share for part in facts.routes.values()]
    return [math.nan if share is None else share for share in found]


def attributes(study: Study) -> dict[str, Any]:
    """What a plot needs to know of the model, as text and numbers, which netCDF can hold."""
    model = study.model
    facts = {"study": study.kind, "name": model.name, "size": system_of(model).size}
    if spec_of(model).time_unit:
        facts["time_unit"] = spec_of(model).time_unit
    if start := spec_of(model).start_date:
        facts["start_date"] = start.isoformat()
    return facts


def interventions(scenarios: Mapping[str, Model]) -> str:
    """When each scenario's interventions start and end, as JSON. No end means for good."""
    listed = []
    for scenario, model in scenarios.items():
        for each, period in zip(
            spec_of(model).interventions, system_of(model).periods, strict=True
        ):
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
