"""The public surface, and the direction of imports."""

import ast
import subprocess
import sys
from pathlib import Path

import epiroutes as er

LAYERS = ["_version"]
LAYERS += ["_base", "_tables", "_schema", "_system", "_model", "_results", "_observations"]
LAYERS += ["_compiled", "_equations", "_simulation", "_analysis", "_evaluation", "_inference"]
LAYERS += ["_studies", "_plots", "_report", "_explorer", "_cli"]
PUBLIC = """Model Solution Runs Analysis Fit InputError InputWarning ComputationError load solve
simulate analyze plot report sweep uncertainty sensitivity compare forecast fit Counts read
backtest log_likelihood"""


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_public_names_are_these_and_all_exist():
    assert er.__all__ == sorted(PUBLIC.split())
    assert all(callable(getattr(er, name)) for name in er.__all__)


def test_imports_point_one_way():
    package = Path(er.__file__).parent
    for file in package.rglob("*.py"):
        layer = file.relative_to(package).parts[0].removesuffix(".py")
        if layer in ("__init__", "__main__"):
            continue
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                assert not getattr(node, "level", 0), file
                modules = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [n.name for n in node.names]
                )
                for module in modules:
                    if module.startswith("epiroutes"):
                        used = module.split(".")[1]
                        assert LAYERS.index(used) <= LAYERS.index(layer), (file, module)


def test_help_imports_nothing_heavy():
    printed = python(
        "import sys, atexit; from epiroutes._cli import main;"
        "atexit.register(lambda: print(*sys.modules)); sys.argv[1:] = ['--help']; main()"
    )
    assert "simulate" in printed
    assert not {"numba", "scipy", "pandas", "matplotlib", "numpy"} & set(printed.split())
