import subprocess
import sys
import warnings

import pytest

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, read_edges, read_text

MODEL = 'name = "Zika à Girardot"\nsize = 3\n'


def pairs(path, **options):
    network = read_edges(path, None, TableOptions(**options))
    return network.labels[network.pairs].tolist()


def test_importing_is_light():
    heavy = "{'pandas', 'openpyxl', 'scipy', 'networkx', 'charset_normalizer'}"
    code = f"import sys, epiroutes._tables.readers; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_model_text(save, encoding, end):
    assert read_text(save(MODEL.replace("\n", end).encode(encoding)), 1000) == MODEL


def test_a_code_page_is_a_reported_guess(save):
    with pytest.warns(InputWarning, match="windows-1252: line 1.*à Girardot"):
        assert read_text(save(MODEL.encode("cp1252")), 1000) == MODEL


def test_another_script_is_detected(save):
    text = 'name = "Вспышка лихорадки в городе, данные о заболевших по дням"\n'
    with pytest.warns(InputWarning, match="not UTF-8"):
        assert read_text(save(text.encode("cp1251")), 1000) == text


def test_unusable_model_files(save, tmp_path):
    for path, cause in [
        (tmp_path / "absent.toml", "no such file"),
        (tmp_path, "folder"),
        (save(b"\x89PNG\r\n\x1a\n\0\0\0\r"), "binary"),
        (save("x" * 101), "too large"),
        (save("José\n".encode() + "José\n".encode("cp1252")), "line 1 is UTF-8, but"),
    ]:
        with pytest.raises(InputError, match=cause) as error:
            read_text(path, 100)
        assert str(error.value).startswith(str(path))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("from,to\n", {}, "no rows"),
        ("from,to\n1,2\n3,4,5\n", {}, "line 3 has more cells"),
        ("1 2\n2 3 4 5\n3 4\n", {}, "line 2 has more cells"),
        ("from,to\n" + "1,2\n" * 200 + "3,4,5\n", {}, "line 202 has more cells"),
        ("from,to\n" + "1,2\n" * 200 + "3," * 30, {}, "line 202 has more cells"),
        ("id from to\n1 2 3\n2 4\n3 4 5\n", {}, "line 3 has too few cells"),
        ('# x\nfrom,to\n1,2\n\n"3,4\n5,6\n', {}, "line 5 opens a quote"),
        ('from,to\n"1,2\n3",4\n', {}, "line 2.*stray quote"),
        ('from,to,note\n1,2,"a\nb"\n3,4,c,d\n', {}, "line 4 has more cells"),
        (b"\xd0\xcf\x11\xe0abc", {}, "damaged workbook"),
        (b"PK\x03\x04abc", {}, "damaged workbook"),
        ("1,2", {"encoding": "klingon"}, r"encoding \(--encoding\)"),
        (b"1,2\n\xe9,3", {"encoding": "utf-8"}, "line 2 is not text in utf-8"),
        ("1,2", {"separator": "::"}, "--separator"),
        ({"a": [[1, 2]], "b": [[3, 4]]}, {}, 'several sheets: "a", "b".*--sheet'),
        ({"pairs": [[1, 2]]}, {"sheet": "pair"}, 'Did you mean "pairs"'),
    ],
)
def test_refusals(save, content, options, message):
    warnings.filterwarnings("ignore", ".*runs over several lines")
    path = save(content)
    with pytest.raises(InputError, match=message) as error:
        pairs(path, **options)
    assert str(error.value).startswith(f"{path}: ")


def test_options_settle_what_is_not_detected(save):
    path = save("from:to\nŁucja:Żaneta\n".encode("cp1250"))
    assert pairs(path, separator=":", encoding="cp1250") == [["Łucja", "Żaneta"]]
    assert pairs(save("1\t2\n"), separator="tab") == [["1", "2"]]


@pytest.mark.parametrize("sheet", ["Second", "second", 2, "2"])
def test_choosing_a_sheet(save, sheet):
    assert pairs(save({"First": [[1, 2]], "Second": [[3, 4]]}), sheet=sheet) == [["3", "4"]]


def test_a_sheet_of_notes_is_passed_over(save):
    with pytest.warns(InputWarning, match='sheet "pairs" was read'):
        assert pairs(save({"notes": [["Read me"]], "pairs": [[1, 2]]})) == [["1", "2"]]


def test_lines_left_out_above_the_table_are_reported(save):
    with pytest.warns(InputWarning, match='start on line 2.*"Partnerships"'):
        assert pairs(save("Partnerships\n1 2\n2 3\n")) == [["1", "2"], ["2", "3"]]


def test_a_row_that_starts_like_a_comment_is_kept(save):
    with pytest.warns(InputWarning, match="line 2 starts like a comment"):
        assert pairs(save("from,to\n#1,#2\n#2,#3\n")) == [["#1", "#2"], ["#2", "#3"]]


def test_a_header_in_a_comment(save):
    path = save("# A network\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n")
    assert len(read_edges(path, ["ToNodeId", "FromNodeId"], TableOptions()).pairs) == 2


def test_a_stray_quote_that_swallows_rows_is_reported(save):
    path = save('from,to,note\n1,2,"tall\n2,3,short"\n3,4,\n')
    with pytest.warns(InputWarning, match="line 2 has a quoted cell"):
        read_edges(path, ["from", "to"], TableOptions())
