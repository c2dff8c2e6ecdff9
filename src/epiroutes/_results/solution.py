"""What `solve` returns."""

from collections.abc import Callable

from epiroutes._base.arrays import FloatArray
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results.result import Result
from epiroutes._results.tallies import Tallies
from epiroutes._system import System


class Solution(Result):
    """The curves of the equations. Each value is an array over the times `t`."""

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

        It leaves imports out, and is of the whole population even in a group's view.
        """
        if "reproduction" not in self._found:
            self._found["reproduction"] = self._find_reproduction(system_of(self._model), self.t)
        return self._found["reproduction"].copy()

    def __repr__(self) -> str:
        return (
            f"<Solution: {len(self.t)} times to {self.t[-1]:g}, final size {self.final_size:.4g}>"
        )
