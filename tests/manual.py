"""Runs the manual's blocks in order, each page in a folder of its own.

    python -m tests.manual [PAGE ...]    # by default, the pages that are too slow for the tests

A comment on the line before a block may say `slow`, `file: NAME` to save the block under that name,
or `needs: NAME` for other people's data, without which the rest of the page is left out.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt

from tests.support import TESTS, UNSHIPPED, command

ROOT = TESTS.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"((?:^<!--.*-->\n+)*)^```(\w+)\n((?s:.*?))^```", re.M)
# These install, test or serve. The Makefile and the explorer's own tests run them.
_RUN_ELSEWHERE = re.compile(
    r"(pip|make|git|dask|python3? -m venv|source|epiroutes explore) |.*\.venv"
)


class Block(NamedTuple):
    notes: str
    language: str
    text: str

    def named(self, key):
        return re.findall(rf"{key}: (\S+)", self.notes)


def blocks(page):
    return [Block(*found) for found in _BLOCK.findall(page.read_text(encoding="utf-8"))]


def is_slow(page):
    return any("slow" in block.notes or block.named("needs") for block in blocks(page))


def run_page(page, folder):
    """Give what each block printed. Text that follows Python must be just what that printed."""
    shutil.copytree(ROOT / "docs", folder / "docs")
    names, outputs = {"__name__": "__main__"}, []
    with contextlib.chdir(folder):
        for before, block in zip([None, *blocks(page)], blocks(page), strict=False):
            if not all((UNSHIPPED / "data" / name).exists() for name in block.named("needs")):
                break
            for name in block.named("needs"):
                shutil.copy(UNSHIPPED / "data" / name, folder)
            if block.language == "text" and before and before.language == "python" and outputs[-1]:
                assert block.text == outputs[-1], f"{page.name} should show:\n{outputs[-1]}"
            outputs.append(_run(block, names))
    plt.close("all")
    return outputs


def _run(block, names):
    for name in block.named("file"):
        Path(name).write_text(block.text, encoding="utf-8")
        return ""
    if block.language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block.text, names)
        return printed.getvalue()
    if block.language not in ("bash", "sh"):
        return ""
    if "<<" in block.text:
        return _in_a_shell(block.text)
    lines = block.text.replace("\\\n", " ").splitlines()
    return "".join(_run_line(line) for line in lines if not _RUN_ELSEWHERE.match(line))


def _run_line(line):
    words = shlex.split(line, comments=True)
    if words[:1] != ["epiroutes"] or {">", ">>", "|", "&&"} & set(words):
        return _in_a_shell(line)
    outcome = command(*words[1:])  # In this process, which saves the imports.
    assert outcome.status == 0, f"{line}\n{outcome.err}"
    return outcome.out + outcome.err


def _in_a_shell(script):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", script], env=os.environ | path, capture_output=True)
    assert done.returncode == 0, f"{script}\n{done.stderr.decode()}"
    return done.stdout.decode()


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for each in [Path(name).resolve() for name in sys.argv[1:]] or filter(is_slow, PAGES):
        began = time.perf_counter()
        with tempfile.TemporaryDirectory() as place:
            said = run_page(each, Path(place))
        print(*said if sys.argv[1:] else (), sep="\n")
        print(f"{each.name} ran in {time.perf_counter() - began:.0f} s", flush=True)
