import pytest

import epiroutes as er
from tests.simulation.paused import simulate_paused

_MOST_PAUSED = 100_000  # Runs. Each costs several times a whole one.


@pytest.fixture(params=["whole", "paused"])
def simulate(request):
    """Each exact result must hold whether or not the runs pause."""
    if request.param == "whole":
        return er.simulate
    return lambda model, runs, **more: simulate_paused(model, runs=min(runs, _MOST_PAUSED), **more)
