"""`analyze`, and the figures that it works out when they are first asked for."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scipy import optimize

from epiroutes._analysis import display
from epiroutes._analysis.final_size import Relation, is_bounded, is_static
from epiroutes._analysis.reproduction import AT_THRESHOLD, Reproduction
from epiroutes._analysis.routes import Spread, local_of, spreads_of
from epiroutes._analysis.seeding import FirstCases
from epiroutes._base import progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, ComputationError, InputError, warn
from epiroutes._base.text import quoted
from epiroutes._equations import Epidemic, Fragility, Peak
from epiroutes._equations.packing import packing_of
from epiroutes._model.inner import system_of
from epiroutes._model.model import Model, require_model
from epiroutes._results import Named
from epiroutes._system import System

if TYPE_CHECKING:
    import pandas as pd

_SMALL_OUTBREAK = 30  # People.
_MANY_CASES = 1_000  # So many at first leave nothing to chance, if nothing changes.


def analyze(model: Model) -> "Analysis":
    """R0, growth, the chance of an outbreak, the final size, and each route's part in them.

    Each figure is worked out when it is first asked for. Sizes and peaks warn if they rest on a
    few cases, or on a return from less than one infected person.

    Args:
        model: The model. With tracing it has no sizes, peaks or shares: use `simulate` for those.

    Returns:
        The figures. Sizes and peaks are shares of the population.

    Example:
        >>> round(er.analyze(er.load("mass-action")).r0, 3)
        10.0
    """
    require_model(model)
    facts = Analysis(model)
    facts._warns = True
    with suppress(InputError, ComputationError):  # The figure says so itself, when it is asked for.
        facts._warn_at_once()
    return facts


def _relation(system: System, spreads: Sequence[Spread]) -> Relation | None:
    holds = is_static(system, spreads) and not is_bounded(spreads)
    return Relation(system, spreads) if holds else None


class Analysis:
    """A model's thresholds and outcomes in a large population.

    Reproduction numbers, growth and the chance of an outbreak are at baseline, without seasons or
    interventions. The final size, the peaks and the shares include them. Sizes and peaks are shares
    of the population, and times are in the model's unit. Make one with `epiroutes.analyze`.

    Example:
        >>> facts = er.analyze(er.load("mass-action").with_parameters(beta=2))
        >>> round(facts.final_size, 2), round(facts.outbreak_probability, 2)
        (0.81, 0.5)
    """

    __module__ = "epiroutes"

    def __init__(self, model: Model, times: FloatArray | None = None) -> None:
        self._model, self._times = model, times
        self._warns = False  # Whether it has still to say if the equations do not apply.
        self._system = system_of(model)
        self._routes = spreads_of(self._system)

    @cached_property
    def r0(self) -> float:
        """The spectral radius of the next-generation matrix, from person to person."""
        return self._reproduction.number()

    @cached_property
    def r_effective(self) -> float:
        """The reproduction number with those who are immune at first.

        Without households, that is R0 times the share who are not.
        """
        susceptible = 1 - self._system.initial_immune
        if susceptible < 1 and local_of(self._routes):
            return self._reproduction.number(susceptible=susceptible)
        return self.r0 * susceptible

    @cached_property
    def next_generation(self) -> "pd.DataFrame":
        """The new cases of each row's sort that one case of each column's sort causes."""
        return self._reproduction.labelled()

    @cached_property
    def r0_bounds(self) -> tuple[float, float] | None:
        """R0 with no turnover and with infinite turnover, if any network has turnover."""
        if not any(each.has_turnover for each in self._routes):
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
        """The chance that one initial case starts a large outbreak, to within 0.001."""
        return self._first_cases.from_one if self._spreads(self.r0) else 0.0

    @cached_property
    def final_size(self) -> float:
        """The share ever infected when all is over, initial cases included."""
        system = self._system
        if not self._relation:
            return self._epidemic.final_size
        if len(system.shares) > 1 or system.size * system.initial_infected < _MANY_CASES:
            with suppress(InputError, ComputationError):
                self._warn_if_fragile()
        return self._relation.final_size()

    @property
    def final_size_method(self) -> str:
        """How the final size is found: `"relation"` or `"integration"`."""
        return "relation" if self._relation else "integration"

    @cached_property
    def final_size_bound(self) -> float | None:
        """The upper bound with a vector, if rates and partnerships are constant."""
        if is_static(self._system, self._routes) and is_bounded(self._routes):
            return Relation(self._system, self._routes).final_size()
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
        """When `peak` is reached."""
        return self._peak_prevalence.time

    @property
    def peak_incidence(self) -> float:
        """The largest rate of new infections, as a share of the population per unit time."""
        return self._peak_incidence.height

    @property
    def peak_incidence_time(self) -> float:
        """When `peak_incidence` is reached."""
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
        return Reproduction(self._system, self._routes)

    @cached_property
    def _relation(self) -> Relation | None:
        return _relation(self._system, self._routes)

    @cached_property
    def _first_cases(self) -> FirstCases:
        return FirstCases(self._system, self._routes, self._reproduction)

    @property
    def _takeoff_probability(self) -> float:
        """The chance that the initial cases and the imports, together, start a large outbreak."""
        return self._first_cases.from_all if self._spreads(self.r0) else 0.0

    @cached_property
    def _seeding_warning(self) -> str | None:
        try:
            return self._first_cases.warning() if self._spreads(self.r0) else None
        except (ComputationError, InputError):
            return None  # The figure that failed says so itself, to whoever asks for it.

    @property
    def _unseen(self) -> list[str]:
        """What of the users' own people and contacts the figures leave out."""
        real = self._system.real
        said = [each.unseen for each in self._routes if each.unseen]
        if real and self._system.seeding.people is not None:
            said.append("The analysis sees what kind of people the initial cases are, not who.")
        return [*said, "Its figures are only a rough guide here. Trust the runs."] if said else []

    @cached_property
    def epidemic(self) -> Epidemic:
        """The integration to the end, for the studies.

        :meta private:
        """
        return Epidemic(self._system, self._times)

    @cached_property
    def _epidemic(self) -> Epidemic:
        self._warn_if_fragile()
        return self.epidemic

    def _warn_at_once(self) -> None:
        self._refuse_if_too_large()
        if self._system.varies and not self._system.traces:
            self._warn_if_fragile()
        if self._seeding_warning:
            warn(self._seeding_warning, About.OUTBREAK_CHANCE, About.FINAL_SIZE)
        if self._outbreak_caveat:
            warn(self._outbreak_caveat, About.OUTBREAK_CHANCE)

    def _refuse_if_too_large(self) -> None:
        """So that no long work comes before that refusal."""
        if not self._system.traces:
            packing_of(self._system)

    def _warn_if_fragile(self) -> None:
        if self._warns and (caveat := self.epidemic.caveat()):
            self._warns = False
            warn(caveat, About.FINAL_SIZE, About.PEAK, About.SHARES)

    @cached_property
    def _outbreak_caveat(self) -> str | None:
        """A sentence, if the interventions stop the outbreak whose chance is given without them."""
        system = self._system
        if not (system.intervenes or system.traces) or not self._spreads(self.r0):
            return None
        if not system.traces:
            imported = self.epidemic.infections[[each.from_outside for each in system.routes]].sum()
            first = system.initial_infected + imported
            if self.epidemic.final_size > max(2 * first, _SMALL_OUTBREAK / system.size):
                return None
        effect = (
            "It leaves tracing out." if system.traces else "With the interventions there is none."
        )
        return (
            f"The chance of a large outbreak is if nothing is done. {effect} "
            "For the model's own chance, use simulate."
        )

    @cached_property
    def _peak_prevalence(self) -> Peak:
        return self._epidemic.peak_prevalence()

    @cached_property
    def _peak_incidence(self) -> Peak:
        return self._epidemic.peak_incidence()

    def _spreads(self, r0: float) -> bool:
        """Whether this model would, with that R0."""
        return r0 * self.r_effective > self.r0 * (1 + AT_THRESHOLD)

    def _as_json(self) -> dict[str, Any]:
        self._refuse_if_too_large()
        return display.as_json(self)

    def __repr__(self) -> str:
        return f"<Analysis of {self._model.name!r}: R0 {self.r0:.4g}>"

    def _repr_html_(self) -> str:
        return display.as_html(self, self._model, self._unseen)


class RoutePart:
    """What one route contributes, and what would change without it.

    Example:
        >>> part = er.analyze(er.load("mass-action")).routes["contact"]
        >>> part.share, round(part.reduction_needed, 2)
        (1.0, 0.9)
    """

    def __init__(self, whole: Analysis, index: int) -> None:
        self._whole, self._index = whole, index
        self._system = system_of(whole._model)
        self._name = self._system.routes[index].name

    @property
    def share(self) -> float | None:
        """Its share of all infections, or `None` if there are none.

        This is not what removing the route would prevent: see `final_size_without`.
        """
        infections = self._whole._epidemic.infections
        return float(infections[self._index] / infections.sum()) if infections.any() else None

    @cached_property
    def r0_alone(self) -> float:
        """R0 if no other route transmitted."""
        others = {name: 0.0 for name in self._whole.routes if name != self._name}
        return self._whole._reproduction.number(others)

    @cached_property
    def r0_without(self) -> float:
        """R0 if this route did not transmit."""
        return self._whole._reproduction.number({self._name: 0.0})

    @cached_property
    def final_size_without(self) -> float:
        """The share ever infected if this route did not transmit."""
        system = self._system.without(self._name)
        if relation := _relation(system, spreads_of(system)):
            return relation.final_size()
        epidemic = Epidemic(system, peaks=False)
        if self._whole._warns and epidemic.fragility == Fragility.TROUGH:
            warn(f"Without {quoted(self._name)}: {epidemic.caveat()}", About.SHARES)
        return epidemic.final_size

    @property
    def secondary_attack_rate(self) -> float | None:
        """The share of a first case's housemates who are infected at home in the end.

        It is at baseline, with nobody immune. It is `None` unless the route is households.
        """
        return self._whole._routes[self._index].secondary_attack_rate

    @property
    def _prevented(self) -> float | None:
        """The share of infections, initial cases apart, that blocking it prevents."""
        size = self._whole.final_size
        infections = size - self._system.initial_infected
        if infections <= 1e-12 * size:
            return None
        return min(1.0, (size - self.final_size_without) / infections)

    @cached_property
    def reduction_needed(self) -> float | None:
        """The cut in its transmission or biting that brings `r_effective` to 1.

        It is 0 if that is at or below 1 already, and `None` if no cut is enough.
        """
        whole = self._whole
        if not whole._spreads(whole.r0):
            return 0.0
        susceptible = 1 - self._system.initial_immune

        def excess(knob: float) -> float:
            return whole._reproduction.number({self._name: knob}, susceptible=susceptible) - 1

        if (blocked := excess(0)) >= 0:
            return None if blocked > AT_THRESHOLD else 1.0
        with progress.task("Finding the cut that stops spread"):
            return 1 - float(optimize.brentq(excess, 0, 1, xtol=1e-13))

    def __repr__(self) -> str:
        return f"<Part of the route {self._name!r}: R0 alone {self.r0_alone:.4g}>"
