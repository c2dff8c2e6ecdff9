"""Following the equations through time: explicitly until they prove stiff, at a bounded cost."""

import math
from collections.abc import Sequence

import numpy as np

from epiroutes._base import limits, progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError
from epiroutes._compiled.jit import direct, records
from epiroutes._equations.extinction import Verdict, lineages_of, verdict
from epiroutes._equations.state import Equations
from epiroutes._equations.stepping import explicit, implicit
from epiroutes._equations.stepping.integration import CLOCK, NOTHING, TERMS, Solver
from epiroutes._equations.stepping.peaks import FIRST_STAGE, PEAK, PeakSearch

_MOST_STEPS = 3_000_000
# Work is counted, not timed, so that every machine gives the same answers. A unit is about 1 ns.
_MOST_WORK = 5e10
_WORK_BETWEEN_PAUSES = 1e8
# A small system is slow to turn to the implicit method, which may first have to be compiled.
_STIFF_STEPS, _STIFF_WORK = 1_000, 5e8
_STEPS_TO_SHOW_PACE, _HOPELESS = 50_000, 100
_FIRST_STEP = 0.1  # Of the shortest phase.
_SIMPLIFY = "Fewer groups, phases, degrees or networks make less work."

_explicit, _implicit = direct(explicit.follow), direct(implicit.follow)


class Trajectory:
    """One integration from time 0. Each call takes later times than the last.

    It gives the first `width` variables. On its way it notes the peaks in each of the `views`,
    which are lists of groups. If `judged`, it can say whether the equations apply.
    """

    def __init__(
        self,
        equations: Equations,
        width: int,
        *,
        views: Sequence[Sequence[int]] = (),
        follows: int = NOTHING,
        judged: bool = False,
    ) -> None:
        self.equations, system, size = equations, equations.system, equations.size
        limits.require_memory(8 * size * (implicit.ROWS + TERMS), "the equations", _SIMPLIFY)
        self._step_work = equations.step_work
        shortest = 1 / max(equations.plan.course.phases["rate"].ravel().tolist())
        start = {
            "since": -1.0,  # Before any campaign.
            "step": _FIRST_STEP * shortest,
            "shortest": shortest,
            "seed": system.initial_infected or 1 / system.size,
            "seeding_time": system.seeding.time,
            "follows": follows,
            "stiff_steps": min(_STIFF_STEPS, 20 + int(_STIFF_WORK / self._step_work)),
        }
        self._clock = clock = records(CLOCK, [start])[0]
        self._solver = Solver(
            clock,
            equations.initial.copy(),
            np.zeros((explicit.ROWS, size)),
            np.zeros((TERMS, width)),
            np.zeros(equations.at.infected),
            equations.roles,
            equations.floors,
            np.array([0.0, *system.breaks, math.inf]),
            equations.seeds,
            lineages_of(system, equations.packing, equations.plan, judged),
        )
        curves = FIRST_STAGE + len(system.courses.stages)
        members = np.zeros((len(views), len(system.shares)))
        for row, groups in zip(members, views, strict=True):
            row[list(groups)] = 1
        best = np.zeros((len(views), curves), PEAK)
        self.peaks = PeakSearch(members, best, np.zeros((curves, TERMS)))
        self._follow, self._totals = _explicit, np.zeros(equations.at.infected)

    @property
    def verdict(self) -> Verdict:
        return verdict(self._solver.lineages, self.equations.system)

    def states(self, times: FloatArray, width: int) -> FloatArray:
        """[time, variable], with the counts as totals since time 0."""
        states = self.changes(times, width)
        counts = states[:, : len(self._totals)]
        counts[0] += self._totals
        self._totals = np.add.accumulate(counts, out=counts)[-1].copy()
        return states

    def changes(self, times: FloatArray, width: int) -> FloatArray:
        """[time, variable], with the counts as what was added since the time before."""
        times, out = np.array(times, float), np.empty((len(times), width))
        self._clock["reported"] = 0
        if not self._go_on(times, out):
            with progress.task("Integrating the equations") as advance:
                while not self._go_on(times, out):
                    advance(1)
        return out

    @property
    def _time(self) -> float:
        return float(self._clock["since"] + self._clock["elapsed"])

    def _go_on(self, times: FloatArray, out: FloatArray) -> bool:
        """Work for a moment, so that Ctrl-C is heard, and say whether the output is done."""
        clock, most = self._clock, min(_MOST_STEPS, _MOST_WORK // self._step_work)
        steps, time = int(clock["steps"]), self._time
        clock["pause"] = min(steps + 1 + _WORK_BETWEEN_PAUSES // self._step_work, most)
        self._follow(self.equations.plan, self._solver, self.peaks, times, out)
        if clock["reported"] == len(times):
            return True
        has_stalled = not clock["elapsed"] + clock["step"] > clock["elapsed"] + 1e-280
        pace = (self._time - time) / max(clock["steps"] - steps, 1)
        is_hopeless = steps > _STEPS_TO_SHOW_PACE and _HOPELESS * most * pace < times[-1] - time
        if self._follow is _explicit and clock["stiff_steps"] <= 0:
            self._follow, clock["is_fresh"] = _implicit, True
            self._solver = self._solver._replace(
                work=np.zeros((implicit.ROWS, self.equations.size))
            )
            self._step_work /= 2
        elif has_stalled or is_hopeless or clock["steps"] >= most:
            problem = "the step vanished" if has_stalled else f"{most:,.0f} steps are not enough"
            raise ComputationError(
                "the equations could not be integrated beyond "
                f"t = {self._time:g} ({problem}). Look for a rate or a "
                f"period that is extreme, or a time that is very long. {_SIMPLIFY}"
            )
        return False
