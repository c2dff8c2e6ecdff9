"""Workbooks."""

import zipfile

import openpyxl
import pytest

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, read_cases
from epiroutes._tables.reading import archives
from tests.tables.formats import read, weights, zipped

SHEET = "xl/worksheets/sheet1.xml"
LAUGHS = '<!DOCTYPE x [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_that_expands(save, encoding):
    with pytest.raises(InputError, match="can expand"):
        read(save(f'{LAUGHS}<graphml><graph><node id="&b;"/></graph></graphml>'.encode(encoding)))
    with zipfile.ZipFile(save({"pairs": [[1, 2]]})) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    with pytest.raises(InputError, match="can expand"):
        read(save(zipped(members | {sheet: (LAUGHS + members[sheet].decode()).encode(encoding)})))


def test_formulas_without_saved_values_are_named(save):
    path = save({"data": [["t", "cases", "twice"], [0, 3, "=2*B2"], [1, 4, "=2*B3"]]})
    with pytest.warns(InputWarning, match=r"formulas whose values were not saved \(C2, C3\)"):
        assert read_cases(path, options=TableOptions()).counts.tolist() == [3, 4]
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"row 2.*formulas.*save it"):
        read_cases(path, count_column="twice", options=TableOptions())


def test_formulas_with_saved_values_are_read(save):
    with zipfile.ZipFile(save({"data": [["t", "cases"], [0, 3], [1, "=2*B2"]]})) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"<v />", b"<v>6</v>").replace(b"<v></v>", b"<v>6</v>")
    assert read_cases(save(zipped(members)), options=TableOptions()).counts.tolist() == [3, 6]


def test_merged_cells_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Report"], ["place", "t", "cases"], ["A", 0, 3], [None, 1, 4], ["B", 0, 9]):
        book.active.append(row)
    book.active.merge_cells("A1:C1")
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "cases.xlsx")
    with pytest.warns(InputWarning, match=r"merged cells \(A3:A4\)"):
        cases = read_cases(tmp_path / "cases.xlsx", options=TableOptions(where={"place": "A"}))
    assert cases.counts.tolist() == [3, 4]


def members_of(path):
    with zipfile.ZipFile(path) as book:
        return {name: book.read(name) for name in book.namelist()}


def test_what_calamine_would_lose(save):
    errors = save({"data": [["t", "cases"], [0, "#DIV/0!"], [1, 4]]})
    with pytest.raises(InputError, match=r'row 2.*"#DIV/0!" is not a number'):
        read_cases(errors, blanks="zero")
    members = members_of(save({"pairs": [[7, 8]]}))
    for short, long in ((b">7<", b">12345678901234567<"), (b">8<", b">12345678901234568<")):
        members[SHEET] = members[SHEET].replace(short, long)
    assert read(save(zipped(members))).labels.tolist() == ["12345678901234567", "12345678901234568"]


@pytest.mark.parametrize(("row", "cause"), [(5000, "GiB of memory"), (2**20, "too large")])
def test_a_value_in_a_far_cell_is_refused_for_its_memory(save, row, cause):
    members = members_of(save({"data": [["t", "cases"], [0, 3]]}))
    far = b'<row r="%d"><c r="XFD%d"><v>2</v></c></row></sheetData>' % (row, row)
    members[SHEET] = members[SHEET].replace(b"</sheetData>", far)
    with pytest.raises(InputError, match=rf"{cause}.*Clear the cells"):
        read_cases(save(zipped(members)))


def test_a_workbook_may_not_unpack_past_the_limit(save, monkeypatch):
    members = members_of(save({"data": [["t", "cases"], [0, 3]]}))
    packed = zipped(members | {SHEET: members[SHEET] + b" " * 2**20})
    size = len(members[SHEET]) + 2**20
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit"):
        read_cases(save(packed))
    with pytest.raises(InputError, match="damaged"):  # It claims to be short.
        read_cases(save(packed.replace(size.to_bytes(4, "little"), (999).to_bytes(4, "little"))))


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table")
    )
    table = f'<table:table table:name="data">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def test_open_document(save):
    cell = '<table:table-cell office:value-type="float" office:value="{}" {}/>'.format
    rows = f"<table:table-row>{cell(1, '')}{cell(2, '')}</table:table-row>"
    assert weights(read(save(open_document(rows)))) == {"1-2": 1}
    wide = cell(1, 'table:number-columns-repeated="16000"')
    rows = f'<table:table-row table:number-rows-repeated="1000000">{wide}</table:table-row>'
    with pytest.raises(InputError, match=r"workbook|memory"):
        read(save(open_document(rows)))
