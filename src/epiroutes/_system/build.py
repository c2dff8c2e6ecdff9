"""From a checked file to a `System`."""

import math

from epiroutes._base.errors import InputError, located
from epiroutes._schema.interventions import Tracing, Vaccination
from epiroutes._schema.messages import item_key
from epiroutes._schema.spec import Population, Spec
from epiroutes._system.campaigns import build_campaigns
from epiroutes._system.choice import Seeding, build_seeding
from epiroutes._system.courses import build_courses
from epiroutes._system.drift import build_drift
from epiroutes._system.joining import real_people
from epiroutes._system.names import within
from epiroutes._system.population import build_population
from epiroutes._system.real import RealNetworks
from epiroutes._system.routes import Setting, build_routes
from epiroutes._system.sources import Sources
from epiroutes._system.system import System
from epiroutes._system.timeline import Period, Timeline
from epiroutes._system.tracing import build_tracing

_DEFAULT_SIZE = 100_000


def build_system(spec: Spec, sources: Sources) -> System:
    """Parts whose keys are as in the last system from these sources are not built again."""
    real = real_people(spec, sources)
    size = _size(spec.population, real)
    population = build_population(spec, real, size, sources)
    courses = build_courses(spec.stages, population.groups, sources)
    with within("seeding"):
        seeding = sources.built(
            "seeding", build_seeding, spec.seeding, population, courses.paths, size
        )

    timeline = Timeline(spec, courses.stages, population.groups, sources)
    campaigns, periods = [], []
    for index, each in enumerate(spec.interventions):
        with _within_intervention(index, each.name):
            if isinstance(each, Vaccination):
                people = 0 if each.doses is None else size  # Only doses go by the size.
                part = ("campaign", index)
                campaigns += sources.built(part, build_campaigns, each, population, people)
                span = each.start, each.end or each.start
            elif isinstance(each, Tracing):
                span = each.start, each.end or math.inf
            else:
                span = timeline.add(each)
        periods.append(Period(each.name or each.kind, *span))

    setting = Setting(courses.paths, population, sources)
    routes, tracing = build_routes(spec.routes, timeline.routes, setting), []
    for index, each in enumerate(spec.interventions):
        if isinstance(each, Tracing):
            with _within_intervention(index, each.name):
                tracing.append(build_tracing(each, routes, courses, seeding))
    with within("drift"):
        drift = build_drift(spec.drift, routes, spec.time_unit) if spec.drift else None
    system = System(
        size=size,
        initial_infected=_initial_infected(spec.population, seeding, size),
        initial_immune=spec.population.initial_immune,
        seeding=seeding,
        population=population,
        courses=courses,
        routes=routes,
        leaving=tuple(own.shared["leaving"] for own in timeline.stages.values()),
        leaving_by_group=tuple(own.by_group["leaving"] for own in timeline.stages.values()),
        campaigns=tuple(campaigns),
        tracing=tuple(tracing),
        drift=drift,
        periods=tuple(periods),
    )
    return system.with_drift_terms(drift.terms) if drift else system


def _within_intervention(index: int, name: str | None) -> located:
    return within(f"interventions{item_key(index, name)}")


def _size(population: Population, real: RealNetworks | None) -> int:
    if real is None:
        return population.size or _DEFAULT_SIZE
    size, known = population.size or len(real.labels), len(real.labels)
    if real.groups and size != known:
        raise InputError(
            f"population.size: this is {size:,}, but population.people is everyone, and has "
            f"{known:,}. Give no size."
        )
    if size < known:
        raise InputError(
            f"population.size: this is {size:,}, but {'edges' if real.pairs else 'contacts'} has "
            f"{known:,} people. Give at least that, or no size."
        )
    return size


def _initial_infected(population: Population, seeding: Seeding, size: int) -> float:
    cases, share = population.initial_cases, population.initial_infected
    key = "initial_infected" if cases is None else "initial_cases"
    if seeding.people is not None:
        if share is not None or cases not in (None, len(seeding.people)):
            raise InputError(f"population.{key}: seeding.people are the initial cases. Remove one.")
        cases = len(seeding.people)
    if cases is None and share is None:
        raise InputError("population: give initial_infected or initial_cases.")
    if cases is not None and cases > size:
        raise InputError(
            f"population.initial_cases: {cases:,g} is more than the size, {size:,}. Give fewer."
        )
    infected = (share or 0.0) if cases is None else cases / size
    if infected > seeding.chosen.share * (1 + 1e-9):
        raise InputError(
            f"population.{key}: {infected * size:,.6g} initial cases are more than the "
            f"{seeding.chosen.share * size:,.6g} people whom [seeding] chooses. Give fewer."
        )
    if infected + population.initial_immune > 1 + 1e-12:
        raise InputError(
            f"population.initial_immune: {population.initial_immune:g} immune and {infected:g} "
            "infected are shares that sum to more than 1. Give less."
        )
    return infected
