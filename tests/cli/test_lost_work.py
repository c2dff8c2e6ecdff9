"""No slip, full disk, closed pipe or signal costs a user a file."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pytest

import epiroutes as er
from epiroutes._base.files import remove, together, write_text
from epiroutes._plots import save_plot
from epiroutes._report import writing
from tests.support import command

pytestmark = pytest.mark.skipif(os.name != "posix", reason="links, pipes and signals are POSIX's")
WRITER = """
import os, sys
from pathlib import Path
from epiroutes._base.files import together, write_text
from epiroutes._cli.running import run

def app(prog_name):
    {}
    sys.exit(0)
run(app)
"""


@pytest.fixture(autouse=True)
def _in_the_town(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("town"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def contents(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def as_a_command(statements, **keywords):
    code = WRITER.format("\n    ".join(statements))
    return subprocess.run(
        [sys.executable, "-c", code], stderr=subprocess.PIPE, text=True, check=False, **keywords
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "solve town.toml --out town.toml",
        "solve town.toml --out weekly.csv",
        "solve town.toml --out link.csv",
        "solve link.toml --out ./other/../town.toml",
        "simulate town.toml --events weekly.csv",
        "sweep town.toml --vary beta=1,2 --out second-name.csv",
        "uncertainty town.toml --out weekly.csv",
        "compare town.toml --out town.toml",
        "forecast town.toml --out weekly.csv",
    ],
)
def test_an_output_that_is_an_input_is_refused(arguments):
    Path("other").mkdir()
    Path("link.csv").symlink_to("weekly.csv")
    Path("link.toml").symlink_to("town.toml")
    Path("second-name.csv").hardlink_to("weekly.csv")
    before = contents()
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert "is an input" in err
    assert contents() == before


def test_a_report_does_not_replace_a_table_that_has_one_of_its_names(monkeypatch):
    Path("weekly.csv").rename("curves.csv")
    Path("town.toml").write_text(Path("town.toml").read_text().replace("weekly", "curves"))
    monkeypatch.setattr(writing, "begin_job", lambda *_, **__: pytest.fail("The work began."))
    with pytest.raises(er.InputError, match=r"curves\.csv: this file is an input"):
        er.report(er.load("town.toml"), ".")
    assert "is an input" in command("run", "town.toml", "--out", ".").err


def test_python_may_save_a_model_over_its_own_file():
    er.load("town.toml").with_parameters(days=3).save("town.toml")
    assert er.load("town.toml").parameters["days"] == 3


def test_files_change_together_with_the_stale_ones_gone():
    with together():
        write_text(Path("town.toml"), "new")
        remove(Path("weekly.csv"))
        remove(Path("absent.csv"))
        assert Path("weekly.csv").exists()
    assert contents() == {"town.toml": b"new"}


def test_a_failure_among_the_renames_puts_back_the_earlier_files(monkeypatch):
    def change_all():
        with together():
            write_text(Path("town.toml"), "new")
            write_text(Path("fresh.csv"), "new")
            remove(Path("weekly.csv"))
            write_text(Path("last.csv"), "new")

    def replace(draft, target):
        if target.name == "last.csv":
            raise OSError(errno.EIO, "")
        os.replace(draft, target)  # noqa: PTH105

    before = contents()
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(er.InputError, match=r"last\.csv: cannot be written"):
        change_all()
    assert contents() == before


def test_a_run_past_the_limit_on_a_files_size_leaves_the_older_report_whole():
    import resource

    run = "run", "mass-action", "--runs", 0, "--points", 5, "--out", "out"
    assert command(*run).status == 0
    before, limits = contents("out"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        status, _, err = command(*run, "--set", "beta=5")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "File too large" in err) == (2, True)
    assert contents("out") == before


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_process_that_is_ended_leaves_no_draft(ending):
    before, number = contents(), getattr(signal, ending)
    Path("out").mkdir()
    ended = as_a_command(
        [
            "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)",
            "with together():",
            "    write_text(Path('out/half.csv'), 'new')",
            f"    os.kill(os.getpid(), {number:d})",
        ]
    )
    assert ended.returncode == -number
    if ending == "SIGKILL":  # Nothing can be done at the time, so the next writer does it.
        assert len(contents("out")) == 1
        write_text(Path("out/next.csv"), "")
        before["out/next.csv"] = b""
    assert contents() == before


def test_a_reader_that_has_had_enough_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    statements = ["print('findings\\n' * 9999, flush=True)", "write_text(Path('kept'), 'all')"]
    ended = as_a_command(statements, stdout=writer)
    os.close(writer)
    assert (ended.returncode, ended.stderr, Path("kept").read_text()) == (0, "", "all")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("lines", [1, 9999])
def test_a_full_disk_is_one_line(lines):
    with Path("/dev/full").open("w") as full:
        ended = as_a_command([f"print('findings\\n' * {lines})"], stdout=full)
    assert ended.returncode == 2
    assert len(ended.stderr.splitlines()) == 1
    assert "No space left" in ended.stderr


def test_a_warning_says_whose_report_is_replaced():
    text = Path("town.toml").read_text().partition("[priors]")[0] + '[meta.fit]\nmethod = "mle"'
    for folder in ("first", "second"):
        write_text(Path(folder, "fitted.toml"), text)
    assert "Warning" not in command("run", "first/fitted.toml", "--runs", 0).err
    with warnings.catch_warnings(action="error"):
        writing.claim_folder(er.load("first/fitted.toml"), Path("fitted-results"))
    for other in ("second/fitted.toml", "network"):
        with pytest.warns(er.InputWarning, match=r'"Small town", from the fit "../first/fitted'):
            writing.claim_folder(er.load(other), Path("fitted-results"))


def test_drawing_on_threads_leaves_the_callers_warnings_and_settings():
    curve = er.solve(er.load("mass-action"), points=5)
    save_plot(Path("usual.svg"), curve)
    with matplotlib.rc_context({"font.size": 20}), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        filters = list(warnings.filters)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda i: save_plot(Path(f"{i}.svg"), curve), range(3)))
        warnings.warn("This should show.", stacklevel=1)
        assert (matplotlib.rcParams["font.size"], warnings.filters) == (20, filters)
    assert [str(each.message) for each in caught] == ["This should show."]
    assert Path("2.svg").stat().st_size == Path("usual.svg").stat().st_size
