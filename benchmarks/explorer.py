"""How soon the page follows a slider, beside `run mpox` in release 0.2.

    python -m benchmarks.explorer CLONE_OF_0.2

A move is timed in the browser, from the key press to the first frame with the new figures.
"""

import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.timing import Row, faster, print_rows

_MOVES = 15
_MOVE = """async ([handle, table, key]) => {
    const block = table.getRootNode(), shown = () => block.querySelector("#figures").innerText
    const before = shown(), began = performance.now()
    handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}))
    while (shown() == before) await new Promise(requestAnimationFrame)
    await new Promise(requestAnimationFrame)
    return (performance.now() - began) / 1000
}"""


def move_times() -> list[float]:
    command = [sys.executable, "-m", "epiroutes", "explore", "mpox", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            with sync_playwright() as driver:
                page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
                page.goto(address)
                handle, times = page.get_by_role("slider").nth(2).element_handle(), []
                for move in range(_MOVES):
                    table = page.locator("#figures").element_handle()
                    key = "PageDown" if move % 2 else "PageUp"
                    times.append(page.evaluate(_MOVE, [handle, table, key]))
                    time.sleep(0.3)
                return times
        finally:
            server.send_signal(signal.SIGINT)


def old_run_time(clone: Path) -> float:
    command = [sys.executable, "-m", "epiroutes", "run", "mpox", "--seed", "1"]
    environment, times = os.environ | {"PYTHONPATH": str(clone.resolve() / "src")}, []
    for _ in range(2):  # The first may compile.
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - began)
    return min(times)


def redrawing() -> Iterator[Row]:
    ours, theirs = statistics.median(move_times()), old_run_time(Path(sys.argv[1]))
    yield faster("a slider's move in `explore mpox`", "`run mpox` in 0.2", ours, theirs, 50)


if __name__ == "__main__":
    print_rows([redrawing])
