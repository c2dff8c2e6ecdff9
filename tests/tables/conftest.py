import itertools
import warnings

import openpyxl
import pytest

from epiroutes._base.errors import InputWarning


@pytest.fixture(autouse=True)
def _no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def save(tmp_path):
    """Save text, bytes, or a workbook given as its rows by sheet."""
    numbers = itertools.count()

    def save(content):
        path = tmp_path / f"table{next(numbers)}.{'xlsx' if isinstance(content, dict) else 'csv'}"
        if isinstance(content, dict):
            book = openpyxl.Workbook(write_only=True)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
