"""The equations beside EoN's, with new parameter values each time. Run it on an idle machine.

python -m benchmarks.equations
"""

from collections.abc import Iterator

import EoN
import numpy as np

import epiroutes as er
from benchmarks.timing import Row, check_agree, faster, print_rows, race

_TURNS = 300
_RHO = 0.05  # As in the example `network`, which has degrees of 2 and 4.


def _ebcm(tau: float, gamma: float) -> float:
    def psi(x):
        return (1 - _RHO) * (x**2 + x**4) / 2

    def slope(x):
        return (1 - _RHO) * (x + 2 * x**3)

    _, susceptible, _, _ = EoN.EBCM(1, psi, slope, tau, gamma, 1 - _RHO, tmax=8, tcount=201)
    return 1 - susceptible[-1]


def new_values() -> Iterator[Row]:
    network = er.load("network")
    # Values near the example's, so that each side's best time is for the same work.
    values = np.random.default_rng(1).uniform([1.9, 0.95], [2.1, 1.05], (_TURNS + 1, 2)).tolist()
    ours, theirs = iter(values), iter(values)

    def solve() -> float:
        tau, gamma = next(ours)
        return er.solve(network.with_parameters(tau=tau, gamma=gamma)).final_size

    seconds, sizes = race(solve, lambda: _ebcm(*next(theirs)), turns=_TURNS)
    check_agree(*sizes, 1e-6)
    yield faster("`solve` of `network`, with new values each time", "`EoN.EBCM`", *seconds, 2)


def main() -> None:
    print_rows([new_values])


if __name__ == "__main__":
    main()
