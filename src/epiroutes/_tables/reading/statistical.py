"""SAS, Stata and SPSS files, in which the big surveys come.

pandas reads its formats several times as fast as pyreadstat, which has the others.
"""

import io
import re
from dataclasses import replace
from datetime import date
from typing import Any

from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.archives import parsing
from epiroutes._tables.reading.cells import as_text
from epiroutes._tables.reading.frames import frame_table
from epiroutes._tables.reading.numeric import TRANSPORT_ZERO
from epiroutes._tables.reading.table import Table

_EPOCH = date(1960, 1, 1)  # Of SAS and of Stata.
# The names of SAS's formats for times in seconds, and for dates in days.
_SAS_TIMES: dict[Any, bytes] = {"s": rb"DATETIME|AMPM|8601D[NTXZ]|^DT", "D": rb"DAT|YY|8601DA"}

Labelled = tuple[Any, dict[Any, Any]]  # A DataFrame, and by column what its codes stand for.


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
