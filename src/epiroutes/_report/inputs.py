"""The uncertain inputs, ranked by how much they matter."""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import short
from epiroutes._model.inner import draws_of, priors_of
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import Figure, FigureTable, Row, middle
from epiroutes._report.scales import Number
from epiroutes._studies.engines import is_fitted


def table(briefing: Briefing) -> FigureTable:
    """Each input's value, its range and its source, with the most telling first."""
    model, drawn = briefing.job.model, briefing.job.overview.uncertainty
    if drawn is None:
        return FigureTable([], [])
    weights, rows = _weights(briefing), []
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
                briefing.words.labels.get(name, short(name)),
                cells,
                source if name in draws_of(model) else str(priors_of(model)[name]),
            )
        )
    measure = "Rank correlation" if draws_of(model) else "Share of variance"
    return FigureTable(["Input", "Value", *[measure] * bool(weights)], rows)


def key(briefing: Briefing) -> str:
    """What the table's last column means."""
    if not _weights(briefing):
        can_rank = len(priors_of(briefing.job.model)) > 1 and briefing.job.solution is not None
        return "The command epiroutes sensitivity ranks them." * can_rank
    if draws_of(briefing.job.model):
        return (
            "The rank correlation is with the number of people infected. These inputs are drawn "
            "together, so one may only stand in for another."
        )
    return (
        "The share of variance is how much of the doubt about the number infected an input is "
        "involved in (Sobol's total index). Inputs act together, so shares can add up to over "
        "100%. They are rough, and the command epiroutes sensitivity refines them."
    )


def advice(briefing: Briefing) -> list[str]:
    """Which unknown would be most worth measuring, for the total and for the share that matters."""
    indices, figures, words = briefing.job.overview.sensitivity, briefing.studied, briefing.words
    if indices is None:
        return []
    spreading = [route.name for route in words.system.routes if not route.from_outside]
    shares = {name: share for name in spreading if (share := figures.values[f"share:{name}"]) > 0}
    outcomes = {"final_size": "the number infected"}
    for name in sorted(shares, key=shares.__getitem__)[: len(shares) > 1]:
        outcomes[f"share:{name}"] = f"the share {words.by(name)}"
    said = []
    for outcome, what in outcomes.items():
        ranks = indices.sel(outcome=outcome).to_dataframe()
        if (best := ranks["first_order"].max()) > 0:
            # The draws cannot tell the best from those whose interval reaches it.
            close = ranks[ranks["first_order_high"] >= best].sort_values("first_order").index[::-1]
            said.append(f"For {what}, the most worth measuring is {words.names(close, 'or')}.")
    return said


def _weights(briefing: Briefing) -> dict[str, float]:
    """On the final size: Sobol's total indices of independent inputs, or else rank correlations."""
    indices, drawn = briefing.job.overview.sensitivity, briefing.job.overview.uncertainty
    if indices is not None:
        found = indices["total"].sel(outcome="final_size").to_series().to_dict()
    elif drawn is not None and draws_of(briefing.job.model) and drawn.sizes["parameter"] > 1:
        results, values = drawn["final_size"].to_numpy(), drawn["value"]
        columns = zip(values["parameter"].values, values.to_numpy().T, strict=True)
        found = {name: _rank_correlation(column, results) for name, column in columns}
    else:
        return {}
    return {str(name): weight for name, weight in found.items() if math.isfinite(weight)}


def _rank_correlation(inputs: FloatArray, results: FloatArray) -> float:
    import pandas as pd  # Its ranks spare the slow import of `scipy.stats`.

    inputs, results = inputs[np.isfinite(results)], results[np.isfinite(results)]
    if len(results) < 3 or not np.ptp(inputs) or not np.ptp(results):
        return math.nan
    return float(pd.Series(inputs).rank().corr(pd.Series(results).rank()))


def _whole(index: float) -> str:
    return "under 1%" if index < 0.005 else f"{min(index, 1):.0%}"
