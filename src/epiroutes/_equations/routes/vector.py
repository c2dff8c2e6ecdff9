"""Mosquitoes. Incubation puts phases between V_S and V_I, in which they die as well.

λ    = c Σ_g f_g Σ_j β_j I_gj
V_S' = B − (d + λ) V_S        V_I' = λ V_S − d V_I        ξ_u' = c s_u to_human V_I
"""

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, Records, inlined, record, records
from epiroutes._compiled.knobs import BIRTHS, DEATHS, factor
from epiroutes._equations.chains import sent
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes.common import accumulate, expose_group, numbered
from epiroutes._system import Vector

_VECTOR = record(
    route=int,
    at=int,  # V_S, and then the incubating phases
    infectious=int,  # V_I, and then each group's ξ
    channel=int,  # The first group's.
    incubation_rate=float,
    death_rate=float,
    per_person=float,
    to_human=float,
    # Work space
    deaths=float,
    force=float,  # λ
    susceptible=float,
)


def pack(layout: Layout) -> Records:
    rows = []
    for index, route in numbered(layout, Vector):
        at = layout.place(route.per_person, *[0] * route.incubation_phases)
        infectious = layout.place(0, *[0] * layout.groups)
        layout.carriers.append(slice(at + 1, infectious + 1))
        layout.shown.append(infectious)
        own = {"route": index, "at": at, "infectious": infectious, "channel": len(layout.channels)}
        bites = route.to_human / route.death_rate * layout.system.shares * route.susceptibility
        layout.potentials.append((layout.carriers[-1], bites.sum(), int(bites.argmax())))
        for group in range(layout.groups):
            expose_group(layout, index, group)
            layout.source(index, group, route.per_person * bites)
        rows.append(vars(route) | own)
    return records(_VECTOR, rows)


@inlined
def _force(vector: Record, core: Core, y: FloatArray) -> float:
    total = 0.0
    for group in range(core.rates.shape[1]):
        total += sent(core.rates, vector.route, group, y, core.chains[group].at)
    return float(core.factors[vector.route] * total)


@inlined
def expose(
    vectors: Records, core: Core, time: float, since: float, y: FloatArray, dy: FloatArray
) -> None:
    for vector in vectors:
        route, infectious = vector.route, vector.infectious
        vector.deaths = vector.death_rate * factor(core.knobs, route, DEATHS, time, since)
        vector.force, vector.susceptible = _force(vector, core, y), y[vector.at]
        births = vector.per_person * vector.death_rate
        arriving, passing = births * factor(core.knobs, route, BIRTHS, time, since), vector.force
        for at in range(vector.at, infectious):
            dy[at] = arriving - (vector.deaths + passing) * y[at]
            arriving, passing = passing * y[at], vector.incubation_rate
        dy[infectious] = arriving - vector.deaths * y[infectious]
        hazard = core.factors[route] * vector.to_human * y[infectious]
        for group in range(core.rates.shape[1]):
            own, at = hazard * core.susceptibility[route, group], infectious + 1 + group
            accumulate(core.channels, vector.channel + group, own, at, y, dy)


@inlined
def balance(vectors: Records, core: Core, shift: float, b: FloatArray, u: FloatArray) -> None:
    for vector in vectors:
        loss, bitten = shift + vector.deaths, vector.susceptible * _force(vector, core, u)
        u[vector.at] = (b[vector.at] - bitten) / (loss + vector.force)
        arriving = bitten
        for at in range(vector.at + 1, vector.infectious):
            u[at] = (b[at] + arriving) / (loss + vector.incubation_rate)
            arriving = vector.incubation_rate * u[at]
        u[vector.infectious] = (b[vector.infectious] + arriving) / loss
