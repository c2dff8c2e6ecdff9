"""What the text of one cell looks like."""

import datetime
import numbers
import re
import unicodedata

from epiroutes._tables.reading.dates import is_date, unaccented

_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "nat", "."}
_MISSING |= {"-", "–", "—", "--", "..", "...", "…", ":", "n/d", "s/d"}
_NUMBER = re.compile(r"[-+−]?[.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*(?:[eE][-+]?\d+)?")
_YEAR = re.compile(r"(1(?=\D?[6-9])|2(?=\D?[01]))[,. ]?(\d{3})(?:[.,]0+|E\+03)?")
_WORD = re.compile(r"[^\W\d_]")
_TOTAL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|totale|totaal|sum|summe|suma|gesamt|insgesamt)"
    r"(?: (?:cases|general|général|geral|\(.*\)))? ?:?",
    re.IGNORECASE,
)
_HXL_TAG = re.compile(r"#[a-z]\w*(?: *\+\w+)*")
SPACES = " "  # As a separator, it stands for any run of them.
UNSAVED = "=…"  # Stands for a formula whose value was not saved.
_LONGEST_VALUE = 60
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def clean(text: str) -> str:
    """Text without stray spaces, and with one spelling for each accented letter."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\xa0", " ")).strip()


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    return len(text) <= _LONGEST_VALUE and _NUMBER.fullmatch(text) is not None


def year_of(text: str) -> int:
    """0 if it is none. A spreadsheet may write one like any number, as 2,016."""
    return int(match[1] + match[2]) if (match := _YEAR.fullmatch(text)) else 0


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def is_word(text: str) -> bool:
    """Whether the text could name a column."""
    return bool(_WORD.search(text)) and not is_missing(text) and not is_value(text)


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(text) is not None


def is_tag_row(cells: list[str]) -> bool:
    """Humanitarian data has a row of tags, such as #affected+infected, under its header."""
    tags = list(filter(None, cells))
    return all(map(_HXL_TAG.fullmatch, tags)) and any("+" in tag or tag == "#date" for tag in tags)


def name_key(name: str) -> str:
    """A column's name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def name_words(name: str) -> list[str]:
    """The words of a name such as "WeekEndingDate" or "source_id2", in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def as_text(value: object, decimal: str | None = None) -> str:
    """A typed cell of a spreadsheet or a DataFrame, as text that has only one reading."""
    if value is None:
        return ""
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        text = repr(float(value)).removesuffix(".0")
        if _LIKE_THOUSANDS.fullmatch(text):
            text += "0"
        return text.replace(".", decimal or ".")
    return clean(str(value))
