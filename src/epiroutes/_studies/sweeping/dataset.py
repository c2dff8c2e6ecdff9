"""A sweep's results as an xarray Dataset, and as a tidy table."""

from typing import TYPE_CHECKING

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._studies.sweeping.study import ANALYZED, SIMULATED, Study

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_EXTRA_AXIS = {"share": "route", **dict.fromkeys(SIMULATED, "run")}
_TAKEN = {*ANALYZED, *_EXTRA_AXIS, *_EXTRA_AXIS.values()}


def to_dataset(study: Study, results: dict[str, FloatArray]) -> "xr.Dataset":
    import xarray as xr

    axes = [_axis(name, study) for name in study.grid]
    coordinates: dict[str, object] = dict(zip(axes, study.grid.values(), strict=True))
    coordinates["route"] = list(study.model._spec.routes)
    attributes: dict[str, object] = {"name": study.model.name}
    if study.model._spec.time_unit:
        attributes["time_unit"] = study.model._spec.time_unit
    if study.runs:
        coordinates["run"], attributes["seed"] = np.arange(study.runs), study.seed
    variables = {
        name: (
            [*axes, _EXTRA_AXIS[name]] if name in _EXTRA_AXIS else axes,
            values.reshape(study.shape + values.shape[1:]),
        )
        for name, values in results.items()
    }
    return xr.Dataset(variables, coordinates, attributes)


def _axis(parameter: str, study: Study) -> str:
    name = parameter
    while name in _TAKEN or (name != parameter and name in study.grid):
        name += "_input"
    return name


def tidy(results: "xr.Dataset") -> "pd.DataFrame":
    """A row for each point (and run), with a column `share:ROUTE` for each route."""
    shares = {
        f"share:{name}": results["share"].sel(route=name, drop=True)
        for name in results["route"].values
    }
    flat = results.drop_dims("route").assign(shares)
    order = [*results["r0"].dims, *["run"] * ("run" in results.dims)]
    columns = [*ANALYZED, *shares, *(name for name in SIMULATED if name in results)]
    return flat.to_dataframe(order)[columns].reset_index()
