"""How long the first commands take, in turns with release 0.2. Run it on an idle machine.

    python -m benchmarks.commands CLONE_OF_0.2 [--turns N] [--cold]

Both sides fit and report the README's model of 0.2, on its own data. The time is the clock's, since
that is the user's wait. With --cold, each side starts with an empty cache of compiled code.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, faster, print_rows

_HERE = Path(__file__).parents[1]


def seconds(checkout: Path, commands: list[str], cold: bool) -> list[float]:
    """Of each command, run in order in an empty folder."""
    taken = []
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
        environment |= {"NUMBA_CACHE_DIR": f"{folder}/cache"} if cold else {}
        for command in commands:
            arguments = [sys.executable, "-m", "epiroutes", *command.split(), "--seed", "1"]
            began = time.perf_counter()
            subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
            taken.append(time.perf_counter() - began)
    return taken


def rows(old: Path, turns: int, cold: bool) -> Iterator[Row]:
    readme = [f"fit {old}/docs/data/town.toml", "run town-fit-results/fitted.toml"]
    state, target = ("empty cache", 1) if cold else ("compiled", 2)
    for work, commands in (("the README's two commands", readme), ("`run mpox`", ["run mpox"])):
        # A first turn fills the caches.
        taken = [
            [seconds(checkout, commands, cold) for checkout in (_HERE, old)]
            for _ in range(turns + (not cold))
        ][not cold :]
        ours, theirs = (min(side, key=sum) for side in zip(*taken, strict=True))
        yield faster(f"{work}, {state}", "release 0.2", sum(ours), sum(theirs), target)
        for command, a, b in zip(commands[len(commands) == 1 :], ours, theirs, strict=False):
            yield faster(f"of that, `{command.split()[0]}`", "release 0.2", a, b, target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path)
    parser.add_argument("--turns", type=int, default=2)
    parser.add_argument("--cold", action="store_true")
    given = parser.parse_args()
    print_rows([lambda: rows(given.old.resolve(), given.turns, given.cold)])
