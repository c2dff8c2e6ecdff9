"""What `solve` returns."""

from collections.abc import Callable
from typing import Self

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import About, warn
from epiroutes._base.text import printable
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results.result import Result
from epiroutes._results.tallies import Tallies
from epiroutes._system import System


class Solution(Result):
    """The curves of the equations, as `solve` gives them.

    Each curve is an array over the times `t`, in shares of the population.

    Example:
        >>> curves = er.solve(er.load("zika"), until=100, points=11)
        >>> curves["acute"].shape, list(curves.infections)
        ((11,), ['mosquito', 'sexual'])
    """

    __module__ = "epiroutes"

    def __init__(
        self,
        model: Model,
        tallies: Tallies,
        find_reproduction: Callable[[System, FloatArray], FloatArray],
    ) -> None:
        super().__init__(model, tallies)
        self._find_reproduction = find_reproduction
        self._found: dict[str, FloatArray] = {}  # The groups' views share this.

    @property
    def final_size(self) -> float:
        """The share ever infected at the last time, initial cases included."""
        return float(self._ever_infected)

    @property
    def reproduction(self) -> FloatArray:
        """R over time: the cases that a case would cause, if all stayed as it is at that time.

        It leaves imports out. A group has no R of its own, so a group's view gives the whole
        population's, with a warning.
        """
        if self._group:
            warn(
                f"reproduction: this is R in the whole population, not in {printable(self._group)}."
                " Chains of infection pass through all groups, so one group has no R of its own.",
                About.R0,
            )
        if "reproduction" not in self._found:
            self._found["reproduction"] = self._find_reproduction(system_of(self._model), self.t)
        return self._found["reproduction"].copy()

    def _at(self, times: IntArray) -> Self:
        part = super()._at(times)
        part._found = {}
        return part

    def __repr__(self) -> str:
        return (
            f"<Solution: {len(self.t)} times to {self.t[-1]:g}, final size {self.final_size:.4g}>"
        )
