"""Limits on input, all well above real use. `docs/model-file.md` lists them."""

from epiroutes._base.errors import InputError

MODEL_BYTES = 4 * 2**20
NESTING = 32
EXPRESSION_LENGTH = 2_000
EXPRESSION_DEPTH = 100
PARAMETERS = 1_000
PHASES = 200
GROUPS = 32
ROUTES = 32
INTERVENTIONS = 500
DEGREE = 100_000
DEGREE_CLASSES = 2_000
JOINT_TYPES = 200_000
CHANGING_PAIRS = 5_000
POINTS = 100_000
RUNS = 10_000_000
POPULATION = 10**12
SIMULATED_PEOPLE = 500_000_000
SIMULATED_STUBS = 2_000_000_000
LARGEST_NUMBER = 1e12


def require_memory(needed: float, key: str, remedy: str) -> None:
    """Refuse work that needs more bytes than the machine has free."""
    if needed < 2**26:
        return
    import psutil

    available = psutil.virtual_memory().available
    if needed > available:
        raise InputError(
            f"{key}: this needs about {needed / 2**30:,.1f} GiB of memory, and "
            f"{available / 2**30:,.1f} GiB is available. {remedy}"
        )
