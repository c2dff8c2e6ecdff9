"""The final-size relation, and the Reed–Frost generations that lead to it."""

import numpy as np

from epiroutes._analysis.generating import Chances, Generating, greatest_fixed_point
from epiroutes._analysis.yields import yields
from epiroutes._base.arrays import FloatArray, per
from epiroutes._system import Network, System, Vector

_FEWEST_GENERATIONS = 10
_MOST_GENERATIONS = 1_000


def is_static(system: System) -> bool:
    """Whether nothing that matters to transmission changes over time."""
    changing = any(net.turnover and net.transmits for net in system.of_kind(Network))
    return not (system.varies or changing)


def has_vector(system: System) -> bool:
    return any(vector.transmits for vector in system.of_kind(Vector))


class Relation:
    """One generation, acting on 1 − exp(−ξ) of each group and then 1 − θ of each class:

        1 − θ_a ← Σ_b M_ab T_ab (1 − initial_immune − σ_b)
        ξ_u     ← Σ_g (W_gu / n_u) Y_gu (n_g (1 − initial_immune) − S_g)

    A vector counts as mass action, which bounds the final size from above.
    """

    def __init__(self, system: System) -> None:
        self._system, self._generating = system, Generating(system)
        shares = system.shares
        self._exposure = np.zeros((len(shares), len(shares)))  # [to, from]
        self._transmission: dict[str, FloatArray] = {}  # M_ab T_ab
        for route in system.routes:
            fresh = yields(system.courses, route).fresh
            if isinstance(route, Network):
                group = route.partners.group
                self._transmission[route.name] = route.partners.mixing * fresh[group].T[group]
            else:
                sent = shares[:, None] * system.targets(route) * fresh
                self._exposure += per(sent, shares).T
        self._ends = np.cumsum([len(shares), *map(len, self._transmission.values())])

    def final_size(self) -> float:
        if not self._system.initial_infected:
            return 0.0
        solution = greatest_fixed_point(lambda x: self._next(x)[1], self._ends[-1], 1e-10)
        return min(1.0, float(self._next(solution)[0]))

    def generations(self) -> FloatArray:
        sizes: list[float] = []
        x: Chances = np.zeros(self._ends[-1])
        while len(sizes) < _MOST_GENERATIONS:
            size, x = self._next(x)
            sizes.append(float(size))
            if len(sizes) >= _FEWEST_GENERATIONS and sizes[-1] - sizes[-2] <= 1e-12 * sizes[-1]:
                break
        return np.array(sizes)

    def _next(self, x: Chances) -> tuple[Chances, Chances]:
        """The share ever infected at `x`, and `x` one generation on."""
        system = self._system
        otherwise, *by_stub = np.split(x[:, None], self._ends[:-1])
        member, owner = self._generating.hits(
            dict(zip(self._transmission, by_stub, strict=True)), otherwise
        )

        def infected(hit: Chances) -> Chances:
            return system.initial_infected + system.initial_susceptible * hit[:, 0]

        parts = [-np.expm1(-self._exposure @ infected(member))]
        parts += [matrix @ infected(owner[name]) for name, matrix in self._transmission.items()]
        return system.shares @ infected(member), np.concatenate(parts)
