"""Arithmetic on numbers and parameters, with Python's grammar but without `eval`."""

import ast
import datetime
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from epiroutes._base import limits
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted

FUNCTIONS: dict[str, Callable[[float], float]] = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}
# These came later, so they stay free as names of parameters.
_EXTREMES: dict[str, Callable[[list[float]], float]] = {"min": min, "max": max}
_BINARY: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_UNARY: dict[type, Callable[[float], float]] = {ast.UAdd: operator.pos, ast.USub: operator.neg}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9][0-9_]*)?)"
    r"|(?P<operator>\*\*|[-+*/(),])"
    r"|(?P<word>[^-+*/()\s.,^%]+|\S)"
)
_GRAMMAR = "Use numbers, parameters, + - * / **, brackets, exp, log, sqrt, min and max."
_HINTS = {"^": "Write a power as **.", "%": "Write a share as a fraction, such as 0.05."}
_COMMA = "Write decimals with a point, and no thousands separator."
_TOO_DEEP = f"is nested over {limits.EXPRESSION_DEPTH} deep. Move parts of it into parameters."


_Evaluate = Callable[[Mapping[str, float]], float]


class Formula:
    """A parsed expression. Its tree calls the i-th of `words` `_i`, so `lambda` can be one."""

    def __init__(self, text: str, tree: ast.expr, words: tuple[str, ...]) -> None:
        self.text, self._words = text, words
        self.names: list[str] = []  # The parameters that it uses.
        # Fits evaluate a formula very often, so its tree is walked only once.
        self._evaluate = self._closure(tree, depth=0)

    def value(self, parameters: Mapping[str, float]) -> float:
        try:
            return self._evaluate(parameters)
        except KeyError as error:
            raise InputError(unknown("parameter", error.args[0], parameters)) from None
        except ZeroDivisionError:
            problem = "divides by zero"
        except OverflowError:
            problem = "is too large"
        except ValueError:
            problem = "has no real value"
        raise InputError(f"{quoted(self.text)} {problem}. Check the numbers in it.")

    def _closure(self, node: ast.expr, depth: int) -> _Evaluate:
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"{quoted(self.text)} {_TOO_DEEP}")
        match node:
            case ast.Constant(int() | float() as number):
                return lambda _: _finite(float(number))
            case ast.Name(name):
                self.names.append(self._words[int(name[1:])])
                return operator.itemgetter(self.names[-1])
            case ast.BinOp(left, operation, right):
                first, second = self._closure(left, depth + 1), self._closure(right, depth + 1)
                binary = _BINARY[type(operation)]
                return lambda values: _finite(binary(first(values), second(values)))
            case ast.UnaryOp(sign, operand):
                inner, unary = self._closure(operand, depth + 1), _UNARY[type(sign)]
                return lambda values: unary(inner(values))
            case ast.Call(ast.Name(name), operands, []):
                return self._call(self._words[int(name[1:])], operands, depth)
        raise _not_arithmetic(self.text)

    def _call(self, name: str, operands: list[ast.expr], depth: int) -> _Evaluate:
        if name not in FUNCTIONS and name not in _EXTREMES:
            raise InputError(unknown("function", name, [*FUNCTIONS, *_EXTREMES]))
        inner = [self._closure(operand, depth + 1) for operand in operands]
        if name in FUNCTIONS:
            if len(inner) != 1:
                raise _not_arithmetic(self.text)
            function, only = FUNCTIONS[name], inner[0]
            return lambda values: function(only(values))
        if len(inner) < 2:
            raise InputError(f"in {quoted(self.text)}, give {name} two values or more.")
        if len(inner) > 2 and re.search(r"\d,\d", self.text):  # As in min(0,5, x).
            raise InputError(
                f"in {quoted(self.text)}, a comma between digits may be a decimal mark. "
                "Write decimals with a point, and a space after each comma."
            )
        extreme = _EXTREMES[name]
        return lambda values: extreme([each(values) for each in inner])


def _not_arithmetic(text: str) -> InputError:
    has_stray_comma = "," in text and not any(name in text for name in _EXTREMES)
    return InputError(
        f"{quoted(text)} is not arithmetic. {_COMMA if has_stray_comma else _GRAMMAR}"
    )


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise OverflowError
    return value


@lru_cache(maxsize=4096)
def formula(text: str) -> Formula:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"this expression has {len(text):,} characters, and the limit is "
            f"{limits.EXPRESSION_LENGTH:,}. Move parts of it into parameters."
        )
    words: list[str] = []
    tokens = []
    for match in _TOKEN.finditer(text):
        token = match[0]
        if match["word"]:
            if not token.isidentifier():
                raise InputError(f"{quoted(text)} is not arithmetic. {_HINTS.get(token, _GRAMMAR)}")
            words.append(token)
            token = f"_{len(words) - 1}"
        tokens.append(token)
    try:
        tree = ast.parse(" ".join(tokens), mode="eval")
    except (RecursionError, MemoryError):
        raise InputError(f"{quoted(text)} {_TOO_DEEP}") from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise InputError(f"{quoted(text)} {_TOO_DEEP}") from None
        raise _not_arithmetic(text) from None
    return Formula(text, tree.body, tuple(words))


def number(value: object, parameters: Mapping[str, float]) -> float:
    """The value of a number or a string of arithmetic."""
    if isinstance(value, str):
        return formula(value).value(parameters)
    if isinstance(value, datetime.date):
        raise InputError("give a number, not a date.")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f'give a number, or arithmetic in quotes like "1/3", not {_kind(value)}.')
    if not abs(value) < 1e308:
        raise InputError("give a finite number.")
    return float(value)


def _kind(value: object) -> str:
    names = {dict: "a table", list: "a list", bool: "true or false"}
    return names.get(type(value)) or quoted(value)
