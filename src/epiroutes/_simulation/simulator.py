"""What one thread needs for its runs, and how routes and other parts plug into the event loop."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, inlined, record
from epiroutes._compiled.knobs import Knobs
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.queue import Queue
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import SimulatedPeople
from epiroutes._simulation.tally import Grid
from epiroutes._system import System

HOOK = record(kernel=int, part=int)  # The addresses of a kernel, and of the struct that it takes.
ROUTE = record(
    kernel=int,  # For its own events.
    part=int,
    block=int,  # Of the nodes that it reaches.
    stubs_drawn=int,
    stubs_lost=int,
)
STAGE = record(
    phase_time=float,
    shape=int,
    sure_next=int,  # −1 where the course branches.
    varies=bool,
)
SOJOURN = record(stage=int, start=float, end=float)
INFECTION = record(time=float, person=np.int32, source=np.int32, route=np.int32)
OUTCOME = record(
    last_infection=float,
    last_recovery=float,  # Of a person or a mosquito.
    cases=int,
    immune_unseen=int,  # The initially immune whom no transmission reached.
    events=int,  # Infections of people and mosquitoes, and changes of partner.
)


class Case(Struct):
    """The current case, and the stages that they will pass through."""

    course: Records  # Of sojourns.
    sojourns: int = 0
    time: float = 0.0
    person: int = 0
    group: int = 0
    is_initial: bool = False


class Disease(Struct):
    stages: Records  # [group, stage]
    following: FloatArray  # [group, stage, state], cumulative
    initial_stage: int


class Output(Struct):
    """Of all runs. Threads share it, and each writes only its own runs."""

    streams: Records  # [run, 2]: random streams for the run, and for what only its log needs
    tallies: IntArray  # [run, group × columns + column, time]
    mosquitoes: IntArray  # [run, vector, time]
    unexposed: IntArray  # [run, stratum]; see `people/immunity.py`
    outcomes: Records  # [run]


class Simulator(Struct):
    horizon: float
    halt: BoolArray
    rng: Record
    queue: Queue
    held: Records  # Events on their way to the queue.
    people: SimulatedPeople
    disease: Disease
    knobs: Knobs
    case: Case
    grid: Grid
    output: Output
    outcome: Record
    log: Records  # This run's infections, if they are asked for.
    infections: IntArray  # [labelled person], over this thread's runs, if they are asked for
    source_shift: int
    # These hold addresses, which are filled in once the simulator has one.
    routes: Records  # One more than the model has: the last is the seeding.
    services: Record
    at_start: Records
    at_infection: Records
    run: int = 0
    holding: int = 0
    soonest: float = 0.0  # Of the events that are held.


SERVICES = record(release=int, refill=int, thinned=int, immunity=int, immunity_part=int)

Hook = tuple[Callable[..., Any], Struct]  # A kernel, and what it takes after the simulator.


class Part(NamedTuple):
    """What a route, or the seeding, adds to the event loop."""

    block: int = 0
    at_start: tuple[Hook, ...] = ()  # Of a run.
    at_infection: tuple[Hook, ...] = ()  # To queue all that the current case will do.
    # For each event that it scheduled. It also takes the time and the payload, and gives a node
    # that is exposed, or NOBODY.
    at_event: Hook | None = None


class Setup(NamedTuple):
    """What a route's part is made from."""

    system: System
    people: SimulatedPeople
    routes: Records
    logs: bool

    def number(self, route: object) -> int:
        return self.system.routes.index(route)


@inlined
def run_hooks(sim: Simulator, hooks: Records) -> None:
    for index in range(len(hooks)):
        call(hooks[index].kernel, (sim, hooks[index].part))


@inlined
def must_stop(sim: Simulator) -> bool:
    """Every loop that can be long asks this, so that Ctrl-C is heard."""
    return bool(sim.halt[0] or sim.queue.overflowed)
