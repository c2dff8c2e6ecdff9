"""A model file that was pasted from a word processor."""

import pytest

import epiroutes as er

MODEL = """format = 1
name = "Zika – “the first wave”"  # It’s made up – all of it.
time_unit = "day"
start_date = 2031-03-01
[parameters]
beta = 2.5e-1
[population]
size = 1000
initial_cases = 5
[[stages]]
name = "ill"
mean = "5 - 1"
[routes.air]
kind = "mass-action"
rates = { ill = "beta" }
"""


@pytest.mark.parametrize(
    ("typed", "pasted", "named"),
    [
        ("size = 1000", "size\u00a0=\u00a01000", r"line 8 .*U\+00A0 \(no-break space\).*1 more"),
        ("e-1", "e−1", "line 6 .*minus sign"),
        ("2031-03", "2031–03", "line 4 .*en dash"),
        ('"day"', "“day”", "line 3 .*left double quotation"),
        ('"day"', '"day”', "line 3 .*right double quotation"),
        ('"day"', "‘day’", "line 3 .*single quotation"),
        ('"day"', '"day\u00a0"', "line 3 .*no-break space"),
        ("[population]", "[popu\u00adlation]", "line 7 .*soft hyphen"),
        ("1000\n", "1000\u2028", "line 8 .*line separator"),
    ],
)
def test_outside_text_it_is_read_as_typed(save, typed, pasted, named):
    with pytest.warns(er.InputWarning, match=named):
        model = er.load(save(MODEL.replace(typed, pasted)))
    assert model.to_dict() == er.load(save(MODEL)).to_dict()
    assert model.name == "Zika – “the first wave”"


@pytest.mark.parametrize(
    ("typed", "pasted", "named"),
    [
        ("5 - 1", "5 – 1", "line 12 .*en dash"),
        ("5 - 1", "5\u200b - 1", "line 12 .*zero width space"),
        ("mass-action", "mass‑action", "line 14 .*non-breaking hyphen"),
        ("2.5e-1", "2.5×10", "line 6 .*multiplication sign"),
    ],
)
def test_elsewhere_the_message_names_it(save, typed, pasted, named):
    with pytest.raises(er.InputError, match=named):
        er.load(save(MODEL.replace(typed, pasted)))
