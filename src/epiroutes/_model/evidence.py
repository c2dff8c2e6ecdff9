"""A model's priors, draws and observations, held against the rest of it."""

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import printable, quoted
from epiroutes._schema.files import DrawsFrame
from epiroutes._schema.observations import NOISE, Attribution, CaseMix, Counts, HouseholdStudy
from epiroutes._schema.spec import Spec
from epiroutes._system import Sources, System
from epiroutes._system.drift import SD, is_drift_name
from epiroutes._system.names import check_names
from epiroutes._tables import Cases, read_cases, read_draws

# Samplers write these beside the parameters, and Stan others that end in __.
_BOOKKEEPING = {"chain", "draw", "iteration", "sample", "index", "lp"}


def check_evidence(spec: Spec, system: System, sources: Sources) -> None:
    with located("priors"):
        check_names("parameter", spec.priors, [*spec.parameters, *[SD] * bool(spec.drift)])
    read_draws_of(spec, sources)
    for name, each in spec.observations.items():
        key = f"observations.{printable(name)}"
        with located(f"{key}.groups"):
            check_names("group", each.groups or (), system.groups)
        if isinstance(each, Attribution | HouseholdStudy):
            with located(f"{key}.route"):
                check_names("route", [each.route], list(spec.routes))
        if isinstance(each, HouseholdStudy) and not (
            system.households and system.households.name == each.route
        ):
            raise InputError(
                f'{key}.route: {quoted(each.route)} is not of the kind "households". Name the '
                "route that is."
            )
        if isinstance(each, Counts | CaseMix):
            with located(f"{key}.observe"):
                check_names("stage", filter(None, [each.observe]), system.courses.states)
        if isinstance(each, Counts):
            with located(f"{key}.routes"):
                check_names("route", each.routes or (), list(spec.routes))
            with located(key):
                if each.file is not None and cases_of(each, sources).origin is not None:
                    _check_dates(spec, each)


def _check_dates(spec: Spec, counts: Counts) -> None:
    """Either a start date or a lead puts dated counts on the model's clock."""
    if counts.lead is not None and spec.start_date is not None:
        raise InputError("lead: the start_date already sets time 0. Keep one of the two.")
    if counts.lead is None and spec.calendar is None:
        raise InputError(
            "these counts have dates, so the model needs a start_date, and a "
            'time_unit of "day" or "week". Add them.'
        )
    if spec.time_unit not in ("day", "week"):
        raise InputError(
            'these counts have dates, so the model needs a time_unit of "day" or "week". Add it.'
        )


def without_table(spec: Spec) -> list[str]:
    """The series of counts that wait for a table of cases."""
    series = spec.observations.items()
    return [name for name, each in series if isinstance(each, Counts) and each.file is None]


def cases_of(counts: Counts, sources: Sources) -> Cases:
    assert counts.file is not None
    return sources.read(read_cases, counts.file, counts.options)


def read_draws_of(spec: Spec, sources: Sources) -> dict[str, FloatArray]:
    if spec.draws is None:
        return {}
    if isinstance(spec.draws.file, DrawsFrame):
        return {str(name): each.to_numpy(float) for name, each in spec.draws.file.table.items()}
    series = [name for name, each in spec.observations.items() if isinstance(each, Counts)]
    known = [*spec.parameters, *(f"{name}.{key}" for name in series for key in NOISE)]
    with located("draws"):
        columns = sources.read(read_draws, spec.draws.file, spec.draws.options)
        # A header is written with its control characters spelled out, and read without its spaces.
        as_written = {printable(name).strip(): name for name in known}
        columns = {as_written.get(name, name): values for name, values in columns.items()}
        known += filter(is_drift_name, columns if spec.drift else ())
        for name in columns:
            is_bookkeeping = name.strip(".").lower() in _BOOKKEEPING or name.endswith("__")
            if name not in known and not is_bookkeeping:
                raise InputError(
                    f"each column is a parameter, and {unknown('parameter', name, known)}"
                )
        if not any(name in known for name in columns):
            raise InputError("no column is a parameter. Name the columns as in [parameters].")
    return {name: values for name, values in columns.items() if name in known}
