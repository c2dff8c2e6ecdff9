import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epiroutes as er
from epiroutes._schema.arithmetic import number
from tests.support import build

PARAMETERS = {"lambda": 2.0, "β": 3.0, "µ": 5.0, "μ": 7.0, "e3": 4.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/3", 1 / 3),
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2**-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        (" (lambda + β) *\n 1e-1 ", 0.5),
        ("µ * μ", 35),
        ("1e3 + e3 + 1_000 + .5", 2004.5),
        ("exp(log(sqrt(4)))", 2),
    ],
)
def test_arithmetic_is_read_as_python_reads_it(text, value):
    assert number(text, PARAMETERS) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lamda", 'Did you mean "lambda"'),
        ("ln(2)", "no function"),
        ("2^3", r"as \*\*"),
        ("0,5", "with a point"),
        ("5%", "as a fraction"),
        ("1/0", "divides by zero"),
        ("9**9**9**9", "too large"),
        ("1e999", "too large"),
        ("(-8)**(1/3)", "no real value"),
        ("log(0)", "no real value"),
        ("2 lambda", "not arithmetic"),
        ("7 // 2", "not arithmetic"),
        ("exp(*β)", "not arithmetic"),
        ("1 # 2", "not arithmetic"),
        ("__import__('os').getcwd()", "not arithmetic"),
        ("", "not arithmetic"),
        ("-" * 1500 + "1", "nested"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("1+" * 5000 + "1", "limit is 2,000"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(er.InputError, match=message):
        number(text, PARAMETERS)


PIECES = st.sampled_from([*"+-*/() .,_e0129", "**", "exp", "log", "sqrt", "lambda", "β", "1e308"])


@settings(max_examples=500)
@given(st.one_of(st.lists(PIECES, max_size=12).map("".join), st.text(max_size=12)))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    try:
        value = number(text, PARAMETERS)
    except er.InputError:
        return
    assert math.isfinite(value)


def test_a_parameter_follows_those_it_uses_until_it_is_set():
    model = build(parameters={"rate": "r0 / days", "r0": 2, "days": 4})
    assert dict(model.with_parameters(r0=8).parameters) == {"rate": 2, "r0": 8, "days": 4}
    assert model.with_parameters(rate=1).with_parameters(r0=8).parameters["rate"] == 1
    assert model.parameters["rate"] == 0.5
