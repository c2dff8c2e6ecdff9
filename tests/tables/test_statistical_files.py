"""The files of SAS, Stata and SPSS."""

import struct

import pandas as pd
import pyreadstat
import pytest

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, read_cases, read_survey


def transport(columns):
    """A SAS transport file of small whole numbers, after SAS's technical paper TS-140."""

    def header(kind, numbers="0" * 30):
        return f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{numbers}  ".encode()

    def cards(data):
        return data + b" " * (-len(data) % 80)

    def number(value):  # IBM's floats are a fraction times a power of 16.
        if value is None:
            return b"." + bytes(7)
        places = len(f"{value:x}")
        return bytes([64 + places]) + (value << 56 - 4 * places).to_bytes(7) if value else bytes(8)

    stamp = "01JAN20:00:00:00"
    data = header("LIBRARY") + f"{'SAS     SAS     SASLIB  9.4':64}{stamp}{stamp:80}".encode()
    data += header("MEMBER", "000000000000000001600000000140") + header("DSCRPTR")
    data += f"{'SAS     MADEUP  SASDATA 9.4':64}{stamp}{stamp:80}".encode()
    data += header("NAMESTR", f"000000{len(columns):04}" + "0" * 20)
    fields = b""
    for index, name in enumerate(columns):
        form = b"DATE" if name == "ONSET" else b""
        start = struct.pack(
            ">hhhh8s40s8s", 1, 0, 8, index + 1, name.encode().ljust(8), b" " * 40, form.ljust(8)
        )
        fields += (start + bytes(20) + struct.pack(">l", 8 * index)).ljust(140, b"\0")
    rows = b"".join(number(value) for row in zip(*columns.values(), strict=True) for value in row)
    return data + cards(fields) + header("OBS") + cards(rows)


def test_sas_transport(save):
    path = save(transport({"SEQN": [1, 2, 3, 4, 5], "SXD450": [0, 2, 77777, None, 2]}))
    with pytest.warns(InputWarning, match=r"1 blank answer \(record 4\)"):
        shares = read_survey(path, "sxd450", None, TableOptions(), missing=[77777])
    assert shares == pytest.approx({0: 1 / 3, 2: 2 / 3})
    cases = read_cases(
        save(transport({"ONSET": [21915, 21916], "N": [3, 0]})), options=TableOptions()
    )
    assert (str(cases.origin), cases.counts.tolist()) == ("2020-01-01", [3, 0])
    with pytest.raises(InputError, match="SAS file is damaged"):
        read_survey(save(path.read_bytes()[:300]), None, None, TableOptions())


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    path = tmp_path / "survey.dta"
    frame = pd.DataFrame(
        {"sex": [1, 1, 1, 2, 1], "v766b": [0, 1, 95, 3, 98], "band": [1, 2, 3, 1, 1]}
    )
    labels = {"sex": {1: "male", 2: "female"}, "v766b": {95: "95+", 98: "don't know"}}
    labels["band"] = {1: "0", 2: "1", 3: "2-4"}
    frame.to_stata(path, write_index=False, version=version, value_labels=labels)
    for men in ("Male", 1):
        options = TableOptions(where={"sex": men})
        shares = read_survey(path, "v766b", None, options, missing=[98], bins={"95+": 5})
        assert shares == pytest.approx(dict.fromkeys([0, 1, 5], 1 / 3))
    assert read_survey(path, "band", None, options, bins={"2-4": 3}) == {0: 0.5, 1: 0.25, 3: 0.25}
    with pytest.warns(InputWarning, match='labels it "don\'t know"|was read as a number'):
        read_survey(path, "v766b", None, options, missing=[95])


def test_spss_and_version_8_of_transport_files(tmp_path):
    frame = pd.DataFrame({"sex": [1.0, 1, 2], "partners_last_year": [0.0, 2, 5]})
    labels = {"sex": {1: "male", 2: "female"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels, compress=True)
    pyreadstat.write_xport(frame, tmp_path / "a.xpt", file_format_version=8)
    for name, men in (("a.sav", "male"), ("a.xpt", 1)):
        options = TableOptions(where={"sex": men})
        assert read_survey(tmp_path / name, "partners_last_year", None, options) == {0: 0.5, 2: 0.5}


def test_statas_dates_without_a_format_count_from_1960(tmp_path):
    pd.DataFrame({"date": [23376, 23377], "n": [1, 2]}).to_stata(tmp_path / "a", write_index=False)
    with pytest.warns(InputWarning, match="date 2024-01-01"):
        assert str(read_cases(tmp_path / "a").origin) == "2024-01-01"
