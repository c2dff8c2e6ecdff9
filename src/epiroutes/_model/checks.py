"""The names in `[report]`, held against the rest of a model."""

from epiroutes._base.errors import InputError, located, unknown, warn
from epiroutes._base.text import printable, quoted
from epiroutes._model.scenarios import BASELINE
from epiroutes._schema.spec import Spec
from epiroutes._system import System
from epiroutes._system.names import check_names


def check_report(spec: Spec, system: System) -> None:
    with located("report.groups"):
        check_names("group", spec.report.groups or (), system.groups)
    for name, routes in spec.report.totals.items():
        with located(f"report.totals.{printable(name)}"):
            if name in spec.routes:
                raise InputError(f"a route is called {quoted(name)} too. Choose another name.")
            check_names("route", routes, list(spec.routes))


def warn_of_unused_labels(spec: Spec, system: System) -> None:
    """No error, since a saved scenario keeps the labels of the scenarios that it has lost."""
    added = [each for scenario in spec.scenarios.values() for each in scenario.interventions]
    known = [*spec.parameters, *system.courses.states, "S", "immune", *system.groups]
    known += [*spec.routes, *spec.report.totals, *spec.observations, BASELINE, *spec.scenarios]
    known += [period.name for period in system.periods]
    known += [each.get("name", each["kind"]) for each in added]
    for name in spec.report.labels:
        if name not in known and name.partition(".")[0] not in (*spec.observations, "drift"):
            warn(f"report.labels: {unknown('name', name, known)} Its label is not used.")
