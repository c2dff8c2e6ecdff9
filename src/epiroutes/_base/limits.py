"""Limits on input, all well above real use. `docs/model-file.md` lists them."""

from epiroutes._base.errors import InputError
from epiroutes._base.machine import available_memory as available_memory
from epiroutes._base.machine import cores as cores

MODEL_BYTES = 4 * 2**20
NESTING = 32
EXPRESSION_LENGTH = 2_000
EXPRESSION_DEPTH = 100
PARAMETERS = 1_000
PHASES = 200
GROUPS = 32
ROUTES = 32
INTERVENTIONS = 500
HOUSEHOLD = 1_000
DRIFT_STEPS = 5_000
DEGREE = 100_000
DEGREE_CLASSES = 2_000
JOINT_TYPES = 200_000
CHANGING_PAIRS = 5_000
POINTS = 100_000
SWEEP_POINTS = 10_000_000
RUNS = 10_000_000
POPULATION = 10**12
SIMULATED_PEOPLE = 500_000_000
SIMULATED_STUBS = 2_000_000_000
TRANSMISSIONS_PER_CASE = 1_000_000
LARGEST_NUMBER = 1e12

_ALWAYS_FITS = 2**26


class MemoryShortError(InputError):
    """Work that does not fit in the memory that is free now. It may fit later."""


def require_memory(needed: float, key: str, remedy: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed < _ALWAYS_FITS:
        return
    available = available_memory()
    if needed > available:
        raise MemoryShortError(
            f"{key}: this needs about {needed / 2**30:,.1f} GiB of memory, and "
            f"{available / 2**30:,.1f} GiB is available. {remedy}"
        )


def how_many_fit(wanted: int, each: int, beside: int) -> int:
    """How many work spaces of `each` bytes fit in memory, beside so many other bytes."""
    if wanted * each + beside < _ALWAYS_FITS:
        return wanted
    return max(1, min(wanted, (available_memory() - beside) // max(each, 1)))
