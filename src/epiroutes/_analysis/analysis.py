"""`analyze`, and the figures that it works out when they are first asked for."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scipy import optimize

from epiroutes._analysis.final_size import Relation, has_vector, is_static
from epiroutes._analysis.reproduction import AT_THRESHOLD, Reproduction
from epiroutes._analysis.wording import headline_rows, route_rows
from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import html_table
from epiroutes._equations.epidemic import Epidemic, Peak
from epiroutes._model.model import Model, require_model
from epiroutes._results import Named
from epiroutes._system import Network, System

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_IN_JSON = 50


def analyze(model: Model) -> "Analysis":
    """R0, growth, the chance of an outbreak, the final size, and each route's part in them."""
    require_model(model)
    return Analysis(model)


def _relation(system: System) -> Relation | None:
    return Relation(system) if is_static(system) and not has_vector(system) else None


class Analysis:
    """A model's thresholds and outcomes in a large population.

    Reproduction numbers, growth and the chance of an outbreak are at baseline, without seasons or
    interventions. The final size, the peaks and the shares include them.
    """

    __module__ = "epiroutes"

    def __init__(self, model: Model) -> None:
        self._model = model
        self._system = model._system

    @cached_property
    def r0(self) -> float:
        """The spectral radius of the next-generation matrix, from person to person."""
        return self._reproduction.number()

    @property
    def r_effective(self) -> float:
        """R0 times the share who are not immune at first."""
        return self.r0 * (1 - self._system.initial_immune)

    @cached_property
    def next_generation(self) -> "pd.DataFrame":
        """The new cases of each row's sort that one case of each column's sort causes."""
        return self._reproduction.labelled()

    @cached_property
    def r0_bounds(self) -> tuple[float, float] | None:
        """R0 with no turnover and with infinite turnover, if any network has turnover."""
        if not any(network.turnover for network in self._system.of_kind(Network)):
            return None
        return self._reproduction.number(turnover=0), self._reproduction.number(turnover=math.inf)

    @cached_property
    def growth_rate(self) -> float | None:
        """The early slope of log incidence, or `None` if no chain of transmission goes on."""
        return self._reproduction.growth_rate()

    @property
    def doubling_time(self) -> float | None:
        """ln 2 / growth rate. If incidence falls, this is minus the time in which it halves."""
        return math.log(2) / self.growth_rate if self.growth_rate else None

    @cached_property
    def outbreak_probability(self) -> float:
        """The chance that one random case starts a large outbreak, to within 0.001."""
        from epiroutes._analysis.outbreak import outbreak_probability  # SciPy's stats is slow.

        return outbreak_probability(self._system) if self._spreads(self.r0) else 0.0

    @cached_property
    def final_size(self) -> float:
        """The share ever infected when all is over, initial cases included."""
        return self._relation.final_size() if self._relation else self._epidemic.final_size

    @property
    def final_size_method(self) -> str:
        """How the final size is found: `"relation"` or `"integration"`."""
        return "relation" if self._relation else "integration"

    @cached_property
    def final_size_bound(self) -> float | None:
        """The upper bound with a vector, if rates and partnerships are constant."""
        if is_static(self._system) and has_vector(self._system):
            return Relation(self._system).final_size()
        return None

    @cached_property
    def generations(self) -> FloatArray | None:
        """The share ever infected after 0, 1, 2… Reed–Frost generations, up to 1,000 of them."""
        return self._relation.generations() if self._relation else None

    @property
    def peak(self) -> float:
        """The largest share of people who are in a stage that is not final."""
        return self._peak_prevalence.height

    @property
    def peak_time(self) -> float:
        return self._peak_prevalence.time

    @property
    def peak_incidence(self) -> float:
        """The largest rate of new infections, as a share of the population per unit time."""
        return self._peak_incidence.height

    @property
    def peak_incidence_time(self) -> float:
        return self._peak_incidence.time

    @property
    def routes(self) -> Mapping[str, "RoutePart"]:
        """Each route's part, by its name."""
        return Named(
            "route", [route.name for route in self._system.routes], self._parts.__getitem__
        )

    @cached_property
    def _parts(self) -> list["RoutePart"]:
        return [RoutePart(self, index) for index in range(len(self._system.routes))]

    @cached_property
    def _reproduction(self) -> Reproduction:
        return Reproduction(self._system)

    @cached_property
    def _relation(self) -> Relation | None:
        return _relation(self._system)

    @cached_property
    def _epidemic(self) -> Epidemic:
        return Epidemic(self._system)

    @cached_property
    def _peak_prevalence(self) -> Peak:
        return self._epidemic.peak_prevalence()

    @cached_property
    def _peak_incidence(self) -> Peak:
        return self._epidemic.peak_incidence()

    @property
    def _final_size_by_group(self) -> dict[str, float]:
        system, epidemic = self._system, self._epidemic
        ended = epidemic.equations.ended_by_group(epidemic.last_state)
        groups = zip(system.groups, ended, system.shares, strict=False)
        return {name: min(1.0, float(size / share)) for name, size, share in groups if share}

    def _spreads(self, r0: float) -> bool:
        return r0 * (1 - self._system.initial_immune) > 1 + AT_THRESHOLD

    def _as_json(self) -> dict[str, Any]:
        figures = _figures(self)
        matrix, generations = figures.pop("next_generation"), figures["generations"]
        figures["generations"] = None if generations is None else generations.tolist()
        figures["routes"] = {name: _figures(part) for name, part in self.routes.items()}
        if len(matrix) <= _MOST_ROWS_IN_JSON:
            labelled = {"labels": list(matrix.index), "matrix": matrix.to_numpy().tolist()}
            figures["next_generation"] = labelled
        return figures

    def __repr__(self) -> str:
        return f"<Analysis of {self._model.name!r}: R0 {self.r0:.4g}>"

    def _repr_html_(self) -> str:
        header, *rows = route_rows(self)
        headline = html_table(self._model.name, headline_rows(self))
        return headline + html_table("Each route's part", rows, header)


class RoutePart:
    """What one route contributes, and what would change without it."""

    def __init__(self, whole: Analysis, index: int) -> None:
        self._whole, self._index = whole, index
        self._name = whole._system.routes[index].name

    @property
    def share(self) -> float | None:
        """Its share of all infections, or `None` if there are none.

        This is not what removing the route would prevent: see `final_size_without`.
        """
        infections = self._whole._epidemic.infections
        return float(infections[self._index] / infections.sum()) if infections.any() else None

    @cached_property
    def r0_alone(self) -> float:
        others = {name: 0.0 for name in self._whole.routes if name != self._name}
        return self._whole._reproduction.number(others)

    @cached_property
    def r0_without(self) -> float:
        return self._whole._reproduction.number({self._name: 0.0})

    @cached_property
    def final_size_without(self) -> float:
        system = self._whole._system.without(self._name)
        relation = _relation(system)
        return relation.final_size() if relation else Epidemic(system).final_size

    @cached_property
    def reduction_needed(self) -> float | None:
        """The cut in its transmission or biting that brings `r_effective` to 1.

        It is 0 if that is at or below 1 already, and `None` if no cut is enough.
        """
        whole = self._whole
        if not whole._spreads(whole.r0):
            return 0.0
        if whole._spreads(self.r0_without):
            return None

        def excess(knob: float) -> float:
            number = whole._reproduction.number({self._name: knob})
            return number * (1 - whole._system.initial_immune) - 1

        return 1.0 if excess(0) >= 0 else 1 - float(optimize.brentq(excess, 0, 1, xtol=1e-13))

    def __repr__(self) -> str:
        return f"<Part of the route {self._name!r}: R0 alone {self.r0_alone:.4g}>"


def _figures(source: object) -> dict[str, Any]:
    """Every public attribute, by name."""
    return {name: getattr(source, name) for name in vars(type(source)) if name[0] != "_"}
