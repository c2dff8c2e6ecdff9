"""The solver of many paths, against the adaptive integrator."""

import numpy as np
import pytest

import epiroutes as er
from epiroutes._equations import intervals
from epiroutes._equations.paths import PathSolver
from epiroutes._model.inner import system_of
from tests.support import example


def drifting(name, **keys):
    document = example(name).to_dict()
    document["seeding"] = document.get("seeding", {}) | keys.pop("seeding", {})
    return system_of(er.Model.from_dict(document | {"drift": {"every": 1.5, "sd": 0.3, **keys}}))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("everything", {}),
        ("homes", {}),
        ("vector", {"seeding": {"time": 2.2}}),
        ("zika", {"routes": ["mosquito"]}),
    ],
)
def test_a_path_gives_the_counts_of_its_schedule(name, keys):
    system, times = drifting(name, **keys), np.array([0, 1, 2.5, 4.5, 8.75])
    z = np.random.default_rng(1).normal(0, 0.5, (2, 5))
    solver = PathSolver(system, times, resolution=8)
    found = solver.solve(z, by_levels=False)
    for path in range(len(z)):
        for ours, exact in zip(
            found.intervals, intervals(system.along(z[path]), times), strict=True
        ):
            np.testing.assert_allclose(ours[path], exact, rtol=1e-3, atol=1e-5 * exact.max())
    np.testing.assert_allclose(solver.solve(found.levels).z, z, atol=1e-9)


def test_a_level_is_the_logarithm_of_a_steps_infections():
    system = drifting("mass-action")
    solver = PathSolver(system, np.array([3, 3.0001]), resolution=4)
    found = solver.solve(np.array([[0.3, -0.4]]), by_levels=False)
    infections, level = found.intervals.infections[0, 1].sum(), found.levels[0, 1]
    in_a_step = system.size * infections / 0.0001 * 1.5
    assert in_a_step == pytest.approx(np.exp(level), abs=1e-4)  # Its floor.
