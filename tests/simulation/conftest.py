import pytest

import epiroutes as er
from tests.simulation.paused import simulate_paused


@pytest.fixture(params=["whole", "paused"])
def simulate(request):
    """Each exact result must hold whether or not the runs pause."""
    return er.simulate if request.param == "whole" else simulate_paused
