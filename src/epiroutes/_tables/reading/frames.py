"""A DataFrame as a table, so that it passes the same checks as a file."""

import csv
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._tables.reading.cells import as_text
from epiroutes._tables.reading.table import Column, Table

if TYPE_CHECKING:
    import pandas as pd

AS_WRITTEN = {"header": True, "separator": ",", "encoding": "utf-8"}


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
    # Quotes keep a cell that starts with # from being a comment.
    is_marked = table.columns[0].where(lambda text: text.startswith(("#", "%", "/", "`"))).any()
    is_plain = not is_marked and table.names[0][:1].isalpha()
    text = io.StringIO()
    quoting: Any = csv.QUOTE_MINIMAL if is_plain else csv.QUOTE_ALL
    writer = csv.writer(text, quoting=quoting, lineterminator="\n")
    writer.writerow(table.names)
    writer.writerows(zip(*(column.texts[column.codes] for column in table.columns), strict=True))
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
