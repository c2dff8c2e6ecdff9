"""Tables of typed cells: DataFrames, and the SAS, Stata and SPSS files of the big surveys.

pandas reads its formats several times as fast as pyreadstat, which has the others.
"""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.archives import parsing
from epiroutes._tables.reading.cells import as_text
from epiroutes._tables.reading.numeric import TRANSPORT_ZERO
from epiroutes._tables.reading.table import Column, Table

if TYPE_CHECKING:
    import pandas as pd

AS_WRITTEN = {"header": True, "separator": ",", "encoding": "utf-8"}
_EPOCH = date(1960, 1, 1)  # Of SAS and of Stata.
# The names of SAS's formats for times in seconds, and for dates in days.
_SAS_TIMES: dict[Any, bytes] = {"s": rb"DATETIME|AMPM|8601D[NTXZ]|^DT", "D": rb"DAT|YY|8601DA"}
Labelled = tuple[Any, dict[Any, Any]]  # A DataFrame, and by column what its codes stand for.


class Stored(NamedTuple):
    """A table from Python as a file, with the keys that read it back."""

    suffix: str
    data: bytes
    keys: dict[str, Any]


def frame_table(frame: "pd.DataFrame", source: str, decimal: str | None) -> Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a {type(frame).__name__} is no table. Give a path or a DataFrame.")
    # An index of dates or with a name is data. One of row numbers is not.
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.reset_index(allow_duplicates=True)
    table = Table(
        source=source,
        names=[as_text(name) for name in frame.columns],
        columns=[_column(cells, decimal) for _, cells in frame.items()],
        lines=np.arange(len(frame)),
        line_word="position",
        decimal=decimal,
    )
    return table.without_empty_rows()


def frame_csv(frame: "pd.DataFrame", decimal: str | None = None) -> bytes:
    """A file whose cells are those that the frame is read as."""
    table = frame_table(frame, "the DataFrame", decimal)
    return csv_bytes(table.names, zip(*(column.cells for column in table.columns), strict=True))


def csv_bytes(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Quotes keep a cell that starts with # from being a comment."""
    text, every = io.StringIO(), [names, *rows]
    is_marked = any(row[0].startswith(("#", "%", "/", "`")) for row in every)
    quoting: Any = csv.QUOTE_ALL if is_marked or not names[0][:1].isalpha() else csv.QUOTE_MINIMAL
    csv.writer(text, quoting=quoting, lineterminator="\n").writerows(every)
    return text.getvalue().encode()


def _column(cells: "pd.Series[Any]", decimal: str | None) -> Column:
    import pandas as pd

    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        codes, numbers = pd.factorize(cells.to_numpy(), use_na_sentinel=False)
        texts = ["" if pd.isna(number) else as_text(number, decimal) for number in numbers.tolist()]
        return Column(np.array(texts, dtype=object), codes.astype(np.int32))
    values = np.where(cells.isna(), "", cells.to_numpy(dtype=object))
    try:
        return Column.of(values, lambda value: as_text(value, decimal))
    except TypeError:  # Cells such as lists cannot be hashed.
        return Column.of([as_text(value, decimal) for value in values])


def statistical_table(data: bytes, source: str, options: TableOptions) -> Table | None:
    """None if this is no such file. Codes stay codes, as in the survey's codebook."""
    for kind, start, read in _FORMATS:
        if re.match(start, data):
            complaint = f"this {kind} file is damaged, or of a version that cannot be read."
            with parsing(f"{complaint} Export the table as CSV."):
                frame, labels = read(data, options.encoding)
            table = frame_table(frame.reset_index(drop=True), source, options.decimal)
            labels = {k: {as_text(x): as_text(y) for x, y in v.items()} for k, v in labels.items()}
            table = replace(table, lines=table.lines + 1, line_word="record", value_labels=labels)
            return table if kind == "SPSS" else replace(table, epoch=_EPOCH.toordinal())
    return None


def _stata(data: bytes, encoding: str | None) -> Labelled:
    import pandas as pd

    codes = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    reader: Any
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        sets = reader.value_labels()
        # pandas has no public way to say which set of labels a column has.
        names = getattr(reader, "_lbllist", codes.columns)
    return codes, {x: sets[name] for x, name in zip(codes, names, strict=True) if name in sets}


def _sas(data: bytes, encoding: str | None) -> Labelled:
    import pandas as pd

    return pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=encoding or "infer"), {}


def _transport(data: bytes, encoding: str | None) -> Labelled:
    import pandas as pd

    if data.count(b"HEADER RECORD*******MEMBER") > 1:
        raise InputError("this SAS file holds several tables. Export one to a file.")
    reader: Any
    with pd.read_sas(
        io.BytesIO(data), format="xport", encoding=encoding or "latin-1", iterator=True
    ) as reader:
        # pandas would count any blank text in the last rows as padding, and drop that many rows.
        reader.nobs = -((reader.record_start - len(data.rstrip(b" "))) // reader.record_length)
        frame = reader.read()
        for name, field in zip(reader.columns, reader.fields, strict=True):
            if field["ntype"] == "numeric":
                frame[name] = frame[name].mask(frame[name].abs() < TRANSPORT_ZERO, 0)
                form = field["nform"].upper()
                if units := [unit for unit, sign in _SAS_TIMES.items() if re.search(sign, form)]:
                    frame[name] = pd.to_datetime(frame[name], unit=units[0], origin=str(_EPOCH))
    return frame, {}


def _by_readstat(data: bytes, encoding: str | None) -> Labelled:
    import pyreadstat

    read: Any = pyreadstat.read_sav if data.startswith(b"$FL") else pyreadstat.read_xport
    about = read(io.BytesIO(data), metadataonly=True, encoding=encoding)[1]
    cells = (about.number_rows or 0) * about.number_columns  # They may be tightly packed.
    require_memory(60 * cells, "reading", "Keep only the columns that are used.")
    return read(io.BytesIO(data), encoding=encoding)[0], about.variable_value_labels


_FORMATS = (
    # Before version 13, Stata began with its format's number, the byte order and a 1.
    ("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", _stata),
    ("SAS", rb"\x00{12}\xc2\xea\x81\x60", _sas),
    ("SAS", rb"HEADER RECORD\*{7}LIBV8", _by_readstat),
    ("SAS", rb"HEADER RECORD\*{7}LIB", _transport),
    ("SPSS", rb"\$FL[23]", _by_readstat),
)
