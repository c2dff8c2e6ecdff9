"""The simulator that one thread works with, and how routes and other parts plug into it.

It holds the packed model, work space, and the state of the one run that it is doing. Each part
lists which of its arrays are state, and `pausing.py` saves and loads just those.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, inlined, record
from epiroutes._compiled.knobs import Knobs
from epiroutes._simulation.machinery.bitset import Bitset
from epiroutes._simulation.machinery.calls import call, hook_type
from epiroutes._simulation.machinery.containers import HashTable, Stack, empty_stack, empty_table
from epiroutes._simulation.machinery.queue import Queue
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import SimulatedPeople
from epiroutes._simulation.tally import Grid, interval_from
from epiroutes._system import System

HOOK = hook_type()
AT_EVENT = hook_type(float, int, returns=int)  # time, payload -> the node that is exposed

ROUTE = record(
    block=int,  # Of the nodes that it reaches.
    drift=float,  # This run's own factor on transmission.
    ceiling=float,  # A bound on the product of its knobs for groups.
    scale=float,  # The drift times the ceiling: transmissions are drawn at this multiple.
    is_level=bool,  # Whether its knob of transmission stays the same during this advance,
    level=float,  # and if so its value.
    has_group_knobs=bool,  # Whether they are applied when a transmission is due.
    is_direct=bool,  # Whether its transmissions go from person to person.
    is_thinned=bool,  # Whether any of them can be called off.
    stubs_drawn=int,
    stubs_lost=int,
)
STAGE = record(
    phase_time=float,
    shape=int,
    sure_next=int,  # −1 where the course branches.
    varies=bool,
    seeded=int,  # The initial cases that appeared in it during this advance.
)
SOJOURN = record(stage=int, start=float, end=float, following=int)
ACTIVE = record(label=np.int32, stage=np.int16, phase=np.int16)  # A case at a pause.
INFECTION = record(time=float, person=np.int32, source=np.int32, route=np.int32)
# A change of state. In place of the stage that was left, it may have one of these two.
INFECTED, SEEDED = -1, -2
MOVE = record(
    time=float, run=np.int32, group=np.int16, left=np.int16, entered=np.int16, route=np.int16
)
OUTCOME = record(
    last_infection=float,
    last_recovery=float,  # Of a person or a mosquito. Infinite if one is infected at a pause.
    cases=int,
    immune_unseen=int,  # The initially immune whom no transmission reached.
    events=int,  # Infections of people and mosquitoes, and changes of partner.
)
PERSON = record(  # What tracing knows of a case or a contact.
    infected=float,  # These three times are infinite until they are known.
    found=float,
    protected=float,  # By ring vaccination.
    number=np.int32,
    last_infectee=np.int32,  # Those whom they infected are a linked list, by label.
    earlier_sibling=np.int32,
    listed_by=np.int32,  # The last case that named them as a contact.
    route=np.int16,  # By which they were infected.
    finder=np.int16,  # The tracing that finds them.
    group=np.int16,
    is_found=bool,
    is_vaccinated=bool,
)


class Case(Struct):
    """The current person, whose nodes are in `people.nodes`, and the stages that lie ahead."""

    course: Records  # Of sojourns, up to the next pause.
    sojourns: int = 0
    time: float = 0.0
    person: int = 0
    label: int = 0  # How events name them: as `person`, or with tracing by their place in `traced`.
    group: int = 0
    route: int = 0  # By which they were infected,
    source: int = 0  # and by whom, as a label.
    is_initial: bool = False
    is_resumed: bool = False


class Disease(Struct):
    stages: Records  # [group, stage]
    following: FloatArray  # [group, stage, state], cumulative
    seeding_time: float
    seeding_stage: int  # Unless the seeding draws each case's.
    active: Stack  # The cases that will still be infected at the pause,
    active_nodes: IntArray  # and their nodes: [case, block]


class Batch(Struct):
    """What all the runs of one advance start from, and give. Each thread writes only its own."""

    states: IntArray  # Saved states, end to end.
    offsets: IntArray  # [run]: where its state starts. Empty if the runs are new.
    streams: Records  # [run, 2]: random streams for the run, and for what only its log needs
    drift: FloatArray  # [run, route], or empty
    tallies: IntArray  # [run, group × columns + column, time]
    mosquitoes: IntArray  # [run, vector, time]
    work: IntArray  # [run, found | reached | vaccinated, time], with tracing
    unexposed: IntArray  # [run, stratum, people | doses of each campaign]; see `immunity.py`
    outcomes: Records  # [run]
    ends: IntArray  # [run, 2]: how far the thread's saved states and moves reach after it


class Simulator(Struct):
    # The model
    people: SimulatedPeople
    disease: Disease
    knobs: Knobs
    routes: Records  # The model's, and then two for the events of seeding and tracing.
    seeding: int  # Its number among those.
    isolation: FloatArray  # [tracing]
    source_shift: int
    pauses: bool
    traces: bool
    most_cases: int  # A run that passes so many stops.
    # The present run
    rng: Record
    queue: Queue
    held: Records  # Events on their way to the queue.
    case: Case
    outcome: Record
    traced: Stack  # Everyone whom tracing knows of.
    contacts: Stack  # The nodes that one route lists for a case that is found.
    halt: BoolArray  # Shared by all threads.
    is_full: BoolArray
    # Output
    grid: Grid
    batch: Batch
    saved: IntArray  # The states of the runs that have paused, end to end.
    moves: Records  # Empty unless they are asked for, as are the next two.
    log: Records  # This run's infections.
    infections: IntArray  # [labelled person], over this thread's runs
    # Hooks, which are bound once the simulator has an address
    at_start: Records
    loading: Records
    at_resume: Records
    at_infection: Records
    at_event: Records  # [route]
    at_found: Records  # [route]
    at_end: Records
    at_pause: Records
    release: Record
    refill: Record
    thinned: Record
    keep_active: Record
    is_called_off: Record
    is_susceptible: Record
    expose_traced: Record
    # The present advance
    start: float = 0.0
    horizon: float = 0.0  # The time of its last event.
    pause: float = 0.0  # Just past that, or infinity for a whole run. Nothing is drawn from then.
    run: int = 0
    now: int = 0  # The output interval of the last event that was counted.
    holding: int = 0
    soonest: float = 0.0  # Of the events that are held.
    read: int = 0  # The position in `batch.states`.
    written: int = 0  # The position in `saved`. Past its end, nothing is written.
    moved: int = 0  # The same in `moves`.


Hook = tuple[Callable[..., Any], Struct]  # A kernel, and what it takes after the simulator.


class Rows(NamedTuple):
    """An array with a row for each item of a stack."""

    array: NDArray[Any]
    stack: Stack


State = NDArray[Any] | Stack | Rows | HashTable | Bitset


class Part(NamedTuple):
    """What a route, or the seeding, immunity or tracing, adds to the event loop."""

    block: int = 0
    state: tuple[State, ...] = ()  # All that a pause must keep.
    tells_people_apart: bool = False  # Beyond their groups and their blocks' nodes.
    at_start: tuple[Hook, ...] = ()  # Of a new run.
    at_resume: tuple[Hook, ...] = ()  # Of a paused one, once its state is loaded.
    # To queue all that the current case will do up to the pause. It is called again on resuming.
    at_infection: tuple[Hook, ...] = ()
    # For each event that it scheduled. It also takes the time and the payload, and gives a node
    # that is exposed, or NOBODY.
    at_event: Hook | None = None
    at_found: Hook | None = None  # When tracing finds the current case: to list its `contacts`.
    at_end: tuple[Hook, ...] = ()  # Of each advance, to complete the output.
    at_pause: tuple[Hook, ...] = ()  # To bring the state up to the pause.
    own: tuple[tuple[Record, Hook], ...] = ()  # Its own hooks, for what few models need.


class Setup(NamedTuple):
    """What a part is made from."""

    system: System
    people: SimulatedPeople
    routes: Records
    logs: bool
    pauses: bool
    traces: bool  # In this system, or in any that its runs may go on under.
    room: int  # The most items in a container.
    is_full: BoolArray

    def number(self, route: object) -> int:
        return self.system.routes.index(route)

    def stack(self, dtype: Any, most: int) -> Stack:
        return empty_stack(dtype, min(most, self.room), self.is_full)

    def table(self, keys: int) -> HashTable:
        return empty_table(keys, self.room, self.is_full)


@inlined
def run_hooks(sim: Simulator, hooks: Records) -> None:
    for index in range(len(hooks)):
        call(hooks[index], (sim,))


@inlined
def present_interval(sim: Simulator) -> int:
    sim.now = interval_from(sim.grid, sim.now, sim.case.time)
    return sim.now


@inlined
def must_stop(sim: Simulator) -> bool:
    """Every loop that can be long asks this, so that Ctrl-C is heard."""
    return bool(sim.halt[0] | sim.is_full[0] | (sim.queue.overflowed != 0))
