"""The uncertain inputs, ranked by how much they matter."""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import short
from epiroutes._model.inner import draws_of, priors_of
from epiroutes._report.figures import Figure, FigureTable, Row, middle
from epiroutes._report.job import Job
from epiroutes._report.studies import is_fitted
from epiroutes._studies import summaries
from epiroutes._studies.scales import Number


def table(job: Job) -> FigureTable:
    """Each input's value, its range and its source, with the most telling first."""
    model, drawn = job.model, job.studies.uncertainty
    if drawn is None:
        return FigureTable([], [])
    weights, rows = _weights(job), []
    for name in sorted(map(str, drawn["parameter"].values), key=lambda n: -abs(weights.get(n, 0))):
        values = drawn["value"].sel(parameter=name).to_numpy()
        within, own = middle(values), model.parameters.get(name, float(np.median(values)))
        cells: list[Figure | str] = [Figure(own, Number(), {"inputs": within} if within else {})]
        if weights:
            weight = weights.get(name, 0)
            cells.append(f"{weight:+z.1f}".replace("-", "−") if draws_of(model) else _whole(weight))
        source = "fitted" if is_fitted(model) else "from the table of draws"
        rows.append(
            Row(
                short(name),
                cells,
                source if name in draws_of(model) else str(priors_of(model)[name]),
            )
        )
    measure = "Rank correlation" if draws_of(model) else "Share of variance"
    return FigureTable(["Input", "Value", *[measure] * bool(weights)], rows)


def key(job: Job) -> str:
    """What the table's last column means."""
    if not _weights(job):
        return "The command epiroutes sensitivity ranks them." * (len(priors_of(job.model)) > 1)
    if draws_of(job.model):
        return (
            "The rank correlation is with the number of people infected. These inputs are drawn "
            "together, so one may only stand in for another."
        )
    return (
        "The share of variance is how much of the doubt about the number infected an input is "
        "involved in (Sobol's total index). Inputs act together, so shares can add up to over "
        "100%. They are rough, and the command epiroutes sensitivity refines them."
    )


def advice(job: Job) -> list[str]:
    """Which input would be most worth measuring, for the total and for the smallest route."""
    if (indices := job.studies.sensitivity) is None:
        return []
    shares = {name: part.share for name, part in job.analysis.routes.items() if part.share}
    smallest = sorted(shares, key=shares.__getitem__)[: len(shares) > 1]
    outcomes = ["final_size", *(f"share:{name}" for name in smallest)]
    return summaries.sentences(indices.sel(outcome=outcomes))[1:]


def _weights(job: Job) -> dict[str, float]:
    """On the final size: Sobol's total indices of independent inputs, or else rank correlations."""
    indices, drawn = job.studies.sensitivity, job.studies.uncertainty
    if indices is not None:
        found = indices["total"].sel(outcome="final_size").to_series().to_dict()
    elif drawn is not None and draws_of(job.model) and drawn.sizes["parameter"] > 1:
        results, values = drawn["final_size"].to_numpy(), drawn["value"]
        columns = zip(values["parameter"].values, values.to_numpy().T, strict=True)
        found = {name: _rank_correlation(column, results) for name, column in columns}
    else:
        return {}
    return {str(name): weight for name, weight in found.items() if math.isfinite(weight)}


def _rank_correlation(inputs: FloatArray, results: FloatArray) -> float:
    from scipy.stats import spearmanr

    inputs, results = inputs[np.isfinite(results)], results[np.isfinite(results)]
    if len(results) < 3 or not np.ptp(inputs) or not np.ptp(results):
        return math.nan
    return float(spearmanr(inputs, results).statistic)


def _whole(index: float) -> str:
    return "under 1%" if index < 0.005 else f"{min(index, 1):.0%}"
