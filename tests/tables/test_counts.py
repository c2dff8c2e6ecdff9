"""`read`, as a function and as a command, and what it gives."""

import pickle
import subprocess
import sys

import pandas as pd
import pytest

import epiroutes as er
from epiroutes._schema.files import CountKeys
from epiroutes._tables import TableOptions, files_read, read_cases, read_draws, stored
from epiroutes._tables.options import OPTIONS

NAME = "<b>[red]$x$\x1b[0m"
TABLE = f"date,{NAME}\n2031-03-03,4\n2031-03-04,<5\n2031-03-05,9\n"


def command(*arguments):
    run = [sys.executable, "-m", "epiroutes", "read", *map(str, arguments)]
    return subprocess.run(run, capture_output=True, text=True)


def test_every_option_is_a_key_a_flag_and_in_the_manual(request):
    flags = command("--help").stdout
    manual = (request.config.rootpath / "docs" / "data-files.md").read_text(encoding="utf-8")
    for name in OPTIONS:
        assert name in CountKeys.model_fields
        assert f"--{name.replace('_', '-')} " in flags
        assert f"`{name}`" in manual


def test_the_command_shows_what_was_understood(save, tmp_path):
    done = command(save(TABLE), "--last", "2031-03-04", "--out", tmp_path / "out.csv")
    assert 'in "<b>[red]$x$\\x1b[0m"' in done.stdout
    assert "4 to 8 cases" in done.stdout
    assert done.stdout.split()[-5:] == ["2031-03-04", "2031-03-04", "0", "to", "4"]
    assert pd.read_csv(tmp_path / "out.csv")["at_most"].tolist() == [4, 4]


def test_the_command_does_not_replace_its_table(save):
    path = save(TABLE)
    assert command(path, "--out", path).returncode == 2
    assert path.read_text() == TABLE


def test_a_name_stays_text_in_a_notebook_and_a_picture(tmp_path):
    (path := tmp_path / "$a^{$.csv").write_text(TABLE)
    counts = er.read(path)
    assert "&lt;b&gt;" in counts._repr_html_()
    assert "\x1b" not in counts._repr_html_() + repr(counts)
    ax = er.plot(counts)
    ax.figure.canvas.draw()
    assert ax.get_title("left") == "$a^{$.csv"


def test_counts_keep_the_bytes_that_were_read(save):
    path = save(TABLE)
    counts = pickle.loads(pickle.dumps(er.read(path, first="2031-03-04")))
    path.unlink()
    with files_read() as files:
        assert read_cases(counts).counts.tolist() == [0, 9]
    assert files == {path: TABLE.encode()}
    assert stored(counts) == (".csv", TABLE.encode(), {"first": "2031-03-04"})
    assert len(er.read(counts, last="2031-03-04")) == 1


def test_counts_keep_their_own_dataframe():
    table = pd.DataFrame({"t": [0, 1], "cases": [4, 9]})
    counts = er.read(table)
    table.loc[0, "cases"] = 99
    assert read_cases(counts).counts.tolist() == [4, 9]


@pytest.mark.parametrize("separator", [None, ","])
@pytest.mark.parametrize(
    ("text", "draws"),
    [
        ("beta;'=k\n0,25;1,5E-05\n1,5;2\n", {"beta": [0.25, 1.5], "=k": [1.5e-5, 2]}),
        ("beta\n0,25\n1,5E-05\n", {"beta": [0.25, 1.5e-5]}),
    ],
)
def test_draws_that_were_saved_again_with_decimal_commas(save, separator, text, draws):
    read = read_draws(save(text), TableOptions(header=True, separator=separator))
    assert {name: each.tolist() for name, each in read.items()} == draws
