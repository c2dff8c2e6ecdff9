"""From a checked file to a `System`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import quoted
from epiroutes._schema import routes as written
from epiroutes._schema.spec import Population, Spec
from epiroutes._system import networks
from epiroutes._system.courses import Courses, build_courses
from epiroutes._system.names import by_name, check_names, mixing_table
from epiroutes._system.networks import in_route
from epiroutes._system.partners import Block
from epiroutes._system.routes import MassAction, Network, Route, Vector
from epiroutes._system.sources import RealNetworks, Sources
from epiroutes._system.system import System
from epiroutes._system.timeline import Knob, build_campaigns, build_knobs

_DEFAULT_SIZE = 100_000


def build_system(spec: Spec, sources: Sources) -> System:
    groups = tuple(spec.groups or ())
    shares = np.array(list(spec.groups.values()) if spec.groups else [1.0])
    courses = build_courses(spec.stages, groups)
    for name, route in spec.routes.items():
        with in_route(name):
            _check_groups(route, groups)
    nets = {name: each for name, each in spec.routes.items() if isinstance(each, written.Network)}
    edges = {name: net.edges for name, net in nets.items() if net.edges is not None}
    real = sources.networks(edges) if edges else None
    size = _size(spec.population, real)

    blocks = [Block(tuple(edges), (real.table(size),))] if real else []
    blocks += networks.joint_blocks(spec.joint_degrees, nets, len(shares))
    for name, net in nets.items():
        if not any(name in block.networks for block in blocks):
            with in_route(name):
                blocks.append(networks.own_block(name, net, groups, sources))

    builder = _RouteBuilder(groups, shares, courses, blocks, real)
    knobs = build_knobs(spec)
    routes = tuple(builder.build(name, route, knobs[name]) for name, route in spec.routes.items())
    return System(
        size=size,
        initial_infected=_initial_infected(spec.population, size),
        initial_immune=spec.population.initial_immune,
        groups=groups,
        shares=shares,
        courses=courses,
        routes=routes,
        blocks=tuple(blocks),
        real=real,
        campaigns=build_campaigns(spec, groups),
    )


def _check_groups(route: written.Route, groups: Sequence[str]) -> None:
    with located("by_group"):
        check_names("group", route.by_group, groups)
    if isinstance(route, written.Network):
        networks.check_with_groups(route, groups)
    if isinstance(route, written.MassAction) and route.targets is not None and not groups:
        raise InputError("targets: this is between groups. Add [groups], or remove it.")


def _size(population: Population, real: RealNetworks | None) -> int:
    if real is None:
        return population.size or _DEFAULT_SIZE
    if population.size is not None and population.size < len(real.labels):
        raise InputError(
            f"population.size: this is {population.size:,}, but edges has {len(real.labels):,} "
            "people. Give at least that, or no size."
        )
    return population.size or len(real.labels)


def _initial_infected(population: Population, size: int) -> float:
    cases = population.initial_cases
    if cases is not None and cases > size:
        raise InputError(
            f"population.initial_cases: {cases:,g} is more than the size, {size:,}. Give fewer."
        )
    infected = (population.initial_infected or 0.0) if cases is None else cases / size
    if infected + population.initial_immune > 1 + 1e-12:
        raise InputError(
            f"population.initial_immune: {population.initial_immune:g} immune and {infected:g} "
            "infected are shares that sum to more than 1. Give less."
        )
    return infected


@dataclass
class _RouteBuilder:
    groups: tuple[str, ...]
    shares: FloatArray
    courses: Courses
    blocks: list[Block]  # Balancing a network replaces its block.
    real: RealNetworks | None

    def build(self, name: str, route: written.Route, knobs: dict[str, Knob]) -> Route:
        with in_route(name):
            plain = written.GroupFactors()
            factors = [route.by_group.get(group, plain) for group in self.groups] or [plain]
            base = Route(
                name,
                self._rates(route),
                np.array([each.infectivity for each in factors]),
                np.array([each.susceptibility for each in factors]),
                knobs,
            )
            match route:
                case written.MassAction():
                    return MassAction(**vars(base), targets=self._targets(route, base))
                case written.Network():
                    return self._network(route, base)
                case written.Vector():
                    return _vector(route, base)

    def _rates(self, route: written.Route) -> FloatArray:
        with located("rates"):
            for stage in route.rates:
                if stage in self.courses.ends:
                    raise InputError(f"{quoted(stage)} is final, so cannot transmit. Remove it.")
            return by_name("stage", route.rates, self.courses.stages)

    def _targets(self, route: written.MassAction, base: Route) -> FloatArray | None:
        if route.targets is None:
            return None
        sends = self.shares * base.infectivity > 0
        targets = mixing_table("targets", "group", route.targets, self.groups, sends)
        for group, share, received in zip(self.groups, self.shares, targets.T, strict=True):
            if received.any() and not share:
                raise InputError(f"targets: nobody is in {quoted(group)}. Give it no share.")
        return targets

    def _network(self, route: written.Network, base: Route) -> Network:
        index = next(i for i, block in enumerate(self.blocks) if base.name in block.networks)
        column = self.blocks[index].networks.index(base.name)
        end_degrees = None
        if self.real and route.degree_mixing == "measured":
            end_degrees = self.real.degrees[self.real.pairs[column], column]
        partners, self.blocks[index] = networks.build_partners(
            route, self.blocks[index], column, self.groups, self.shares, end_degrees
        )
        return Network(
            **vars(base), partners=partners, turnover=route.turnover, block=index, column=column
        )


def _vector(route: written.Vector, base: Route) -> Vector:
    wait = route.incubation
    mean, shape = (wait.mean, wait.shape) if isinstance(wait, written.Incubation) else (wait, 1)
    return Vector(
        **vars(base),
        to_human=route.to_human,
        per_person=route.per_person,
        death_rate=route.death_rate or 1 / (route.lifespan or 1),
        incubation_phases=shape if mean else 0,
        incubation_rate=shape / mean if mean else 0.0,
    )
