import pytest

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, read_activity, read_sizes, read_survey, readings


def read(path, column=None, weight=None, **options):
    return read_survey(path, column, weight, TableOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        "1\n1\n0\n4\n",
        "Number of partners\n1\n1\n0\n4\n",
        ",partners\n0,1\n1,1\n2,0\n3,4\n",
        "# of partners\n1\n1\n0\n4\n",
        "Our survey\nq7\n1\n1\n0\n4\n",
        "partners\n1,0\n1,0\n0,0\n4,0\n",
        "id,town,q7\n1,Cali,1\n2,Cali,1\n3,Pasto,0\n4,Cali,4\n",
        "SEQN,SXD450\n1.0,1.0\n2.0,1.0\n3.0,5.397605346934028e-79\n4.0,4.0\n",
        "height,Partners\n170,1\n180,1\n165,0\n150,4\n",
    ],
)
def test_the_column_is_found(save, text):
    assert read(save(text)) == {0: 0.25, 1: 0.5, 4: 0.25}


@pytest.mark.parametrize(
    "rows",
    [
        '1,"3,000"\n2,"1,000"\n',
        "1;3 000\n2;1\u202f000\n",
        "1;3'000\n2;1'000\n",
        "1;3.000,0\n2;1.000\n",
        "1\t3,000.0\n2\t1,000\n",
        "1,7.5e-1\n2,.25\n",
        "1,1.125\n2,0.375\n",
    ],
)
def test_spellings_of_numbers(save, rows):
    header = f"degree{rows[1]}n\n"
    options = {"decimal": "."} if '"' in rows else {}
    assert read(save(header + rows), "degree", "n", **options) == {1: 0.75, 2: 0.25}


def test_decimal_settles_thousands(save):
    path = save("degree;n\n1;1.500\n2;500\n")
    with pytest.raises(InputError, match=r'line 2, column "n": "1.500".*--decimal'):
        read(path, weight="n")
    assert read(path, weight="n", decimal=",") == {1: 0.75, 2: 0.25}


def test_numbers_in_a_workbook_have_one_reading(save):
    path = save({"data": [["degree", "n"], [1, 1.125], [2, 3.375]]})
    assert read(path, weight="n") == read(path, weight="n", decimal=",") == {1: 0.25, 2: 0.75}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,partners\n1,2\n2,\n3,NA\n4,2\n", r"2 blank answers \(lines 3, 4\)"),
        ("partners\n2\n\n2\n\n\n", "1 blank answer "),
        ("id,partners\n1,2\n2,2\nTotal,4\n", r"total were left out: 1 \(line 4\)"),
        ("partners,wt\n2,1\n2,3\n", '"wt" is not used'),
    ],
)
def test_what_is_left_out_is_reported(save, text, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(save(text)) == {2: 1}


def test_a_total_without_a_name_is_pointed_out(save):
    with pytest.warns(InputWarning, match=r"line 6.*sum of the others"):
        read(save("partners\n1\n2\n2\n1\n6\n"))


def test_a_code_for_no_answer_is_pointed_out(save):
    with pytest.warns(InputWarning, match='line 3.*"999".*code'):
        read(save("partners\n2\n999\n"))


@pytest.mark.parametrize(
    ("text", "weight", "message"),
    [
        ("partners\n1\n5+\n", None, r'line 3, column "partners": "5\+" is not a number'),
        ("5+\n1\n2\n", None, r'line 1.*"5\+"'),
        ("none\n1\n2\n", None, '"none".*--header'),
        ("id,partners\n1,1\n2,1\n3,4\nMean,2\n", None, 'line 5.*"Mean" looks like a summary'),
        ("id,partners\na,1\nb,3\nAverage,2\n", None, 'line 4.*"Average" looks like a summary'),
        ("partners\n1\n-9\n", None, "line 3.*negative"),
        ("partners\n1\n2.5\n", None, "line 3.*whole"),
        ("partners\n1\n200000\n", None, "line 3.*limit"),
        ("q1,q2\n1,2\n1,3\n", None, '"q1", "q2". Name it with `column`'),
        ("degree,size\n0,10\n1,70\n", None, "Set `weight`"),
        ("partners,wt\n1,\n2,1\n", "wt", "line 2.*no weight"),
        ("partners,wt\n1,0\n", "wt", "every weight is 0"),
        ("partners;wt\n1;0,5\n2;0.5\n", "wt", "alike"),
        ("partners,wt,wt\n1,1,2\n", "wt", "2 columns are called"),
    ],
)
def test_refusals(save, text, weight, message):
    with pytest.raises(InputError, match=message):
        read(save(text), weight=weight)


@pytest.mark.parametrize("outlier", [60, 4321, 77777])
def test_an_answer_that_sways_the_result_is_pointed_out(save, outlier):
    answers = "partners\n" + "0\n1\n1\n2\n5\n" * 200
    with pytest.warns(InputWarning, match=f'line 1002.*"{outlier}".*`missing`'):
        read(save(f"{answers}{outlier}\n"))
    read(save(f"{answers}12\n"))


def test_words_and_bands_in_any_spelling(save):
    path = save("partners\n1\nNone\n3 – 4\nREFUSED\n-9.0\n1\n")
    bins = {"none": 0, "3-4": 3.5}
    shares = read_activity(path, None, None, TableOptions(), missing=["Refused", -9], bins=bins)
    assert shares == {0: 0.25, 1: 0.5, 3.5: 0.25}
    with pytest.raises(InputError, match=r'"3-4" stands for 3\.5.*whole'):
        read_survey(path, None, None, TableOptions(), bins=bins)


def test_one_column_with_decimal_commas(save):
    path = save("acts\n0,5\n1,25\n")
    with pytest.warns(InputWarning, match="decimal commas"), pytest.raises(InputError):
        read_activity(path, None, None, TableOptions())
    assert read_activity(path, None, None, TableOptions(decimal=",")) == {0.5: 0.5, 1.25: 0.5}


@pytest.mark.parametrize(
    "text",
    [
        "partners,Weight\n1,72.5\n1,58\n2,91\n0,64\n",
        "partners,height,Weight\n1,170,40\n1,160,58\n2,190,140\n0,165,164\n",
        "partners,Weight (kg)\n1,72.5\n1,58\n2,91\n0,64\n",
    ],
)
def test_a_persons_own_weight_is_not_suggested(save, text):
    assert read(save(text)) == {0: 0.25, 1: 0.5, 2: 0.25}


@pytest.mark.parametrize("weights", [(0.8, 1.3, 0.9), (12_000, 31_000, 8_000)])
def test_a_sampling_weight_is_suggested(save, weights):
    with pytest.warns(InputWarning, match='"Weight" is not used'):
        read(save("partners,Weight\n1,{}\n1,{}\n2,{}\n".format(*weights)))


CENSUS = (
    "Household size,Households,Persons\n1 person,60,60\n2 people,30,60\n4+,10,40\nTotal,100,160\n"
)


@pytest.mark.parametrize(("weight", "of"), [("Households", None), ("Persons", "people")])
def test_household_sizes_from_a_census(save, weight, of):
    with pytest.warns(InputWarning, match="total"), readings() as lines:
        shares = read_sizes(save(CENSUS), None, weight, TableOptions(), bins={"4+": 4}, of=of)
    assert shares == pytest.approx({1: 0.6, 2: 0.3, 4: 0.1})
    assert f"household sizes of {of or 'households'}" in lines[0]


def test_people_are_not_taken_for_households(save):
    with pytest.raises(InputError, match=r'"Persons" may count people.*`of`'):
        read_sizes(save("size,Persons\n1,60\n2,60\n"), None, "Persons", TableOptions())
    path = save("age,hhsize\n30,1\n41,2\n8,2\n")
    with pytest.warns(InputWarning, match=r"may be a person.*`of`"):
        read_sizes(path, None, None, TableOptions())
    assert read_sizes(path, None, None, TableOptions(), of="people") == {1: 0.5, 2: 0.5}
