"""The public surface, and what each layer may know of the others."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import epiroutes as er
from epiroutes._system import Route

LAYERS = ["_version"]
LAYERS += ["_base", "_tables", "_schema", "_system", "_model", "_results", "_observations"]
LAYERS += ["_compiled", "_equations", "_simulation", "_analysis", "_evaluation", "_inference"]
LAYERS += ["_studies", "_plots", "_report", "_explorer", "_cli"]
CLASSES = {each.__name__ for each in Route.__subclasses__()}
KINDS = [each.kind for each in Route.__subclasses__()]
PUBLIC = """Model Solution Runs Analysis Fit InputError InputWarning ComputationError load solve
simulate analyze plot report sweep uncertainty sensitivity compare forecast fit Counts read
backtest log_likelihood"""


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_public_names_are_these_and_all_exist():
    assert er.__all__ == sorted(PUBLIC.split())
    assert all(callable(getattr(er, name)) for name in er.__all__)


def nodes():
    """Each node of the source, with the parts of its file's path."""
    package = Path(er.__file__).parent
    for file in package.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            yield file.relative_to(package).with_suffix("").parts, node


def modules_of(node):
    if isinstance(node, ast.ImportFrom):
        assert not node.level
        return [node.module]
    return [name.name for name in node.names] if isinstance(node, ast.Import) else []


def test_imports_point_one_way():
    for path, node in nodes():
        for module in modules_of(node) if path[0] not in ("__init__", "__main__") else ():
            if module.startswith("epiroutes"):
                assert LAYERS.index(module.split(".")[1]) <= LAYERS.index(path[0]), (path, module)


def asks_a_kind(node):
    match node:
        case ast.Attribute(attr="of_kind"):
            return True
        case ast.Call(ast.Name("isinstance"), [_, kinds]) | ast.MatchClass(kinds):
            return not CLASSES.isdisjoint(re.findall(r"\w+", ast.unparse(kinds)))
        case ast.Compare() | ast.MatchValue() if "kind" in ast.unparse(node):
            return any(getattr(each, "value", None) in KINDS for each in ast.walk(node))
    return False


@pytest.mark.parametrize(
    "code",
    ['route.kind == "vector"', "isinstance(x, written.Network | int)", "system.of_kind(kind)"],
)
def test_asking_a_kind_is_recognised(code):
    assert any(map(asks_a_kind, ast.walk(ast.parse(code))))


def test_only_the_routes_folders_ask_the_kind_of_a_route():
    asking = [(path, node.lineno) for path, node in nodes() if asks_a_kind(node)]
    assert [each for each in asking if "routes" not in each[0]] == []


def test_only_the_model_reaches_for_its_private_names():
    model = er.load("mpox")
    private = {name for name in dir(model) if name.startswith("_") and not name.endswith("__")}
    reaching = [
        (path, node.lineno)
        for path, node in nodes()
        if path[0] != "_model"
        and isinstance(node, ast.Attribute)
        and node.attr in private
        and ast.unparse(node.value) != "self"
    ]
    assert reaching == []


def test_help_imports_nothing_heavy():
    printed = python(
        "import sys, atexit; from epiroutes._cli import main;"
        "atexit.register(lambda: print(*sys.modules)); sys.argv[1:] = ['--help']; main()"
    )
    assert "simulate" in printed
    assert not {"numba", "scipy", "pandas", "matplotlib", "numpy"} & set(printed.split())
