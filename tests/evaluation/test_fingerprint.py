"""A checkpoint knows its model by all that decides the epidemic, and by nothing else."""

import pytest

from epiroutes._evaluation import fingerprint
from tests.support import build, mass_action

pytestmark = pytest.mark.filterwarnings("ignore::epiroutes._base.errors.InputWarning")


@pytest.mark.parametrize(
    ("edit", "matters"),
    [
        ({}, False),
        ({"cases": ("03,1", "03,5")}, False),
        ({"draws": ("3", "4")}, False),
        ({"people": ("D,m", "D,f")}, True),
        ({"edges": ("B,C", "B,E")}, True),
        ({"edges": ("D,3", "D,4")}, True),
        ({"contacts": ("01-04", "01-03")}, True),
        ({"contacts": ("C,E", "B,E")}, True),
        ({"degrees": ("2", "3")}, True),
        ({"activity": ("3", "4")}, True),
        ({"schedule": ("0.5", "0.4")}, True),
        ({"start": "2019-12-31"}, True),
    ],
)
def test_tables_count_by_their_content(with_tables, edit, matters):
    assert (fingerprint(with_tables()) != fingerprint(with_tables(**edit))) == matters


@pytest.mark.parametrize(("start", "matters"), [(9, False), ("2020-02-01", True)])
def test_the_start_date_matters_where_a_time_is_a_date(start, matters):
    vaccine = {"kind": "vaccination", "start": start, "coverage": 0.5}
    keys = {"time_unit": "day", "interventions": [vaccine]}
    models = [build({"m": mass_action(2)}, start_date=f"2020-01-0{day}", **keys) for day in (1, 2)]
    assert (len(set(map(fingerprint, models))) == 2) == matters
