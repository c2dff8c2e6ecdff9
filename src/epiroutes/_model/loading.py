"""Model files on disk, and the examples that ship with the package."""

import os
import re
import tomllib
import unicodedata
from pathlib import Path

from epiroutes._base import limits
from epiroutes._base.errors import About, InputError, located, unknown, warn
from epiroutes._base.text import printable, quoted
from epiroutes._model.document import plain
from epiroutes._model.model import Model
from epiroutes._schema import Document
from epiroutes._system import Sources
from epiroutes._tables import read_text

_EXAMPLES = Path(__file__).parents[1] / "examples"
# The TOML parser takes quadratic time over a dotted key, so one past the limit never reaches it.
_DEEP_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{limits.NESTING + 1}}}""",
    re.MULTILINE,
)
# What a word processor or a web page puts in place of a key of the keyboard.
_AS_TYPED = {
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " "),
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060", ""),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
    **dict.fromkeys("\v\f\u2028\u2029", "\n"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("‘’", "'"),
}
_UNSEEN = "".join(odd for odd, typed in _AS_TYPED.items() if typed in ("", " "))
# Text and comments keep their characters. The group `curly` is text whose own quotes are curly.
_PIECE = re.compile(
    r"""  "{3} (?s: \\. | [^\\] )*? "{3} | '{3} (?s:.)*? '{3}
        | " (?: \\. | [^"\\\n] )*+ " | '[^'\n]*+' | \#.*
        | (?P<curly> [“”„"] [^“”„"\n]*+ [“”"] | [‘’] [^‘’\n]*+ [‘’] )
        | (?P<odd> [^\t\n -~] )""",
    re.VERBOSE,
)
_SHOWN = 40  # A message shows at least this much of a text.
_HINTS = (
    (r"^```", "Remove the lines with backticks, which came along from a page."),
    (r"\{[^}]*$", "Keep all from { to } on one line."),
    (r"\\", "In a path, write / in place of \\."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, and no thousands separator."),
    (r"=\s*\.\d", "Write a 0 before the point."),
    (r"=\s*[\w.(]+\s*[*/+]|=\s*[^\W\d]", "Put text and arithmetic in quotes."),
)


def load(source: str | os.PathLike[str], /) -> Model:
    """Read a model from a TOML file, or take a shipped example.

    Args:
        source: A path, or an example's name such as `"zika"`. The tables that the file names are
            read at once, from paths that start in its folder.

    Returns:
        The model, checked whole.

    Raises:
        InputError: With the file, the place and the remedy.

    Example:
        >>> er.load("zika").to_dict()["time_unit"]
        'day'
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError("model: give a path or an example's name, or use Model.from_dict.")
    name = os.fspath(source)
    path = Path(name)
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on an overlong name.
        if name in example_names():
            path = _EXAMPLES / f"{name}.toml"
        elif path.name == name and not path.suffix:
            raise InputError(
                f"{printable(name)}: {unknown('file or example', name, example_names())}"
            )
    text = _retyped(read_text(path, limits.MODEL_BYTES), printable(name))
    with located(printable(name)):
        document = plain(_parse_toml(text))
    try:
        model = Model(document, printable(name), Sources(path.absolute().parent), text)
        return model._with_sound_scenarios()
    except InputError as error:
        error.args = (f"{error}{note}" if (note := _odd_in_text(text, error)) else error.args[0],)
        raise


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def example_text(name: str) -> str:
    if name not in example_names():
        raise InputError(unknown("example", name, example_names()))
    return (_EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def _retyped(text: str, name: str) -> str:
    """The file as it would be typed. Text in quotes loses only what is unseen at its ends."""
    places = []

    def retype(piece: re.Match[str]) -> str:
        written = piece[0]
        if piece["curly"]:
            quote = _AS_TYPED.get(written[0], '"')
            places.append(piece.end() - 1 if written[0] == '"' else piece.start())
            return quote + written[1:-1] + quote
        if piece["odd"] in _AS_TYPED:
            places.append(piece.start())
            return _AS_TYPED[written]
        if written[0] in "\"'" and (bare := written[1:-1].strip(_UNSEEN)) != written[1:-1]:
            places.append(piece.start() + 1 if written[1] in _UNSEEN else piece.end() - 2)
            return written[0] + bare + written[-1]
        return written

    retyped = text if _AS_TYPED.keys().isdisjoint(text) else _PIECE.sub(retype, text)
    if places:
        others = f", and so were {len(places) - 1:,} more like it" * (len(places) > 1)
        first = _character(text, places[0])
        warn(f"{name}: {first}, which was read as the plain one{others}.", About.MODEL)
    return retyped


def _character(text: str, place: int) -> str:
    line, code = text.count("\n", 0, place) + 1, f"U+{ord(text[place]):04X}"
    return (
        f"line {line} has the character {code} ({unicodedata.name(text[place], 'unnamed').lower()})"
    )


def _odd_in_text(text: str, error: InputError) -> str:
    """Such a character in a name or a formula that an error shows, where it is hard to see."""
    shown = str(error)
    for piece in () if _AS_TYPED.keys().isdisjoint(shown) else _PIECE.finditer(text):
        inside = piece[0].strip("\"'")
        odd = next((index for index, x in enumerate(piece[0]) if x in _AS_TYPED), None)
        if odd is not None and inside[:_SHOWN] in shown:
            return f" Note that {_character(text, piece.start() + odd)}: retype it."
    return ""


def _parse_toml(text: str) -> Document:
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"this is nested over {limits.NESTING} deep. Flatten it.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:200] if found else ""
        remedy = next((hint for sign, hint in _HINTS if re.search(sign, line)), "Correct it.")
        odd = (x.start() for x in _PIECE.finditer(text) if x["odd"])
        if (place := next(odd, None)) is not None and line and text[place] in line:
            remedy = f"Note that {_character(text, place)}, which must be in quotes."
        shown = f", in {quoted(line)}" if line else ""
        raise InputError(
            f"this is not valid TOML: {printable(str(error))}{shown}. {remedy}"
        ) from None
