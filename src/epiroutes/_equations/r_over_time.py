"""R over time: the spectral radius of F V⁻¹, with all but the infected held as they are.

F puts new cases only into the first phases of chains, so the matrix has a row for each chain.
With households it also has one for each group and rank, for the outbreaks at home under way.
"""

import math
from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from epiroutes._base import progress
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import ComputationError
from epiroutes._base.perron import spectral_radius
from epiroutes._compiled.jit import direct, kernel
from epiroutes._equations.epidemic import Epidemic, settled_time
from epiroutes._equations.integrate import Trajectory
from epiroutes._equations.rhs import Plan, balance, derivative
from epiroutes._equations.routes import households
from epiroutes._equations.state import Equations
from epiroutes._system import System

# While nobody leaves a stage, V has no inverse. This much loss gives it one, and a vast R.
_LEAST_LOSS = 1e-60
_VAST = 1e40
_SMALL_MATRIX = 100
_LARGEST_MATRIX = 4_000
_TOLERANCE = 1e-8
_ROUNDS, _POWER_STEPS = 4, 30
_FAINTEST_GUESS = 1e-3
_SMALLEST = 1e-150
_POINTS_PER_SEASON, _MOST_POINTS = 32, 4_093  # A prime, so that it keeps step with no season.
_LIFESPANS = 20


def reproduction(system: System, times: FloatArray) -> FloatArray:
    """R at each time. At inf it is the limit, or under seasons its mean over the longest."""
    equations = Equations(system)
    trajectory, held = Trajectory(equations, equations.size), _Held(system)
    numbers = np.empty(len(times))
    with progress.task("Finding R over time", len(times)) as advance:
        for index, time in enumerate(times.tolist()):
            if time < math.inf:
                state = trajectory.changes(times[index : index + 1], equations.size)[0]
                numbers[index] = held.radius(state, time)
            else:
                numbers[index] = _at_the_end(trajectory, held, times[:index].max(initial=0))
            advance(1)
    return np.where(numbers < _VAST, numbers, math.inf)


def _at_the_end(trajectory: Trajectory, held: "_Held", after: float) -> float:
    equations, system = trajectory.equations, trajectory.equations.system
    # Mosquitoes whom the epidemic infected are replaced by new ones only in time.
    lifespans = [route.lifespan for route in system.routes]
    over = max(Epidemic(system, peaks=False).last_time, settled_time(system), after)
    start, season = over + _LIFESPANS * max(lifespans, default=0), system.longest_season
    shortest = min((term.period for term in system.terms if term.period), default=1.0)
    points = min(_POINTS_PER_SEASON * math.ceil(season / shortest or 1), _MOST_POINTS)
    times = np.unique(start + season * np.arange(points) / points)
    states = (trajectory.changes(np.array([time]), equations.size)[0] for time in times)
    return float(np.mean([*map(held.radius, map(equations.at_rest, states), times)]))


class _Held:
    def __init__(self, system: System) -> None:
        system = system.without_imports()
        self._equations = equations = Equations(system)
        self._chains, self._ranks = len(equations.plan.core.chains), households.ranks(system)
        self._size = self._chains + (len(system.shares) * self._ranks.count if self._ranks else 0)
        self._work = np.zeros((4, equations.size))
        self._guess = np.ones(self._size)

    def radius(self, state: FloatArray, time: float) -> float:
        self._state, self._time = np.maximum(state, 0), float(time)
        if time < self._equations.system.seeding.time:  # Households are laid out only then.
            self._state += self._equations.seeds
        if self._ranks:
            self._from_home = self._offspring_at_home(self._ranks)
        if self._size > _SMALL_MATRIX and (radius := self._without_matrix()) is not None:
            return radius
        if self._size > _LARGEST_MATRIX:
            raise ComputationError(
                f"R at t = {time:g} could not be verified. Look for a rate or a share that is "
                "extreme, or give fewer groups or networks."
            )
        # Rounding can leave a 0 just below it.
        return spectral_radius(np.maximum(self._next(np.eye(self._size)).T, 0))

    def _next(self, cases: FloatArray) -> FloatArray:
        """The new cases that each row of cases causes."""
        rows = np.array(cases, float, ndmin=2)
        new = self._outside(rows[:, : self._chains])
        if self._ranks:
            groups, under_way = len(self._equations.system.shares), rows[:, self._chains :]
            started = new[:, :groups]
            new = np.hstack([new + under_way @ self._from_home, started, under_way[:, :-groups]])
        return new.reshape(cases.shape)

    def _outside(self, cases: FloatArray) -> FloatArray:
        rows, equations = np.array(cases, order="C"), self._equations
        _generation(equations.plan, self._time, self._state, equations.roles, self._work, rows)
        return rows

    def _offspring_at_home(self, ranks: households.Ranks) -> FloatArray:
        """[rank and first case's group, chain]: the new cases of an outbreak at home."""
        plan = self._equations.plan
        trial = plan.routes.homes.members["trial"]
        chains = np.zeros((len(trial), self._chains))  # Where a case at home goes, by its group.
        for group in range(len(trial)):
            trial[group] = 1
            new = self._outside(chains[group : group + 1])[0]
            chains[group], trial[group] = new / (new[group] or 1), 0
        cases = ranks.now(plan.routes.homes, plan.core, plan.course.phases, self._state)
        return np.asarray(cases.swapaxes(0, 1).reshape(-1, len(trial)) @ chains)

    def _without_matrix(self) -> float | None:
        """Arnoldi's answer, if Collatz and Wielandt's bounds bear it out."""
        x = self._guess
        for _ in range(_ROUNDS):
            x = self._refined(x)
            for _ in range(_POWER_STEPS):
                x = np.maximum(x / x.max(), _SMALLEST)
                image = np.maximum(self._next(x), 0)
                highest = float((image / x).max())
                if highest <= 0:
                    return 0.0
                # The lower bound also holds with some of x set to 0.
                wanted = (1 - _TOLERANCE) * highest * x
                kept = image >= wanted
                if np.all((self._next(x * kept) >= wanted)[kept]):
                    self._guess = np.maximum(x, _FAINTEST_GUESS)
                    return highest
                x = image + 0.01 * image.max() * x  # The shift damps a cycle.
        return None

    def _refined(self, x: FloatArray) -> FloatArray:
        """The eigenvector, sought in multiples of `x` so that its small entries are accurate."""
        x = np.asarray(np.maximum(x / x.max(), _SMALLEST))
        scaled = LinearOperator((len(x),) * 2, lambda v: self._next(x * v.ravel()) / x, dtype=float)
        with suppress(ArpackError):
            _, vectors = eigs(scaled, 1, which="LR", v0=np.ones(len(x)), tol=1e-11, maxiter=100)
            return np.asarray(x * np.abs(vectors[:, 0]))
        return x


@direct
@kernel
def _generation(
    plan: Plan, time: float, state: FloatArray, roles: IntArray, work: FloatArray, rows: FloatArray
) -> None:
    """Replace each row of cases x by F V⁻¹ x."""
    y, slope, arrivals, infected = work[0], work[1], work[2], work[3]
    derivative(plan, time, time, state, slope)
    for row in range(len(rows)):
        for i in range(len(y)):
            arrivals[i] = 0.0
        for index, chain in enumerate(plan.core.chains):
            arrivals[chain.at] = rows[row, index]
        balance(plan, _LEAST_LOSS, arrivals, infected)
        for i in range(len(y)):
            y[i] = infected[i] if roles[i] else state[i]
        derivative(plan, time, time, y, slope)
        for index, chain in enumerate(plan.core.chains):
            rows[row, index] = chain.new
