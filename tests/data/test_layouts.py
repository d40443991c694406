"""Long and wide tables, line lists, several files, and objects in memory."""

import numpy as np
import pandas as pd
import pytest
from data.reading_tools import as_dict, days, read, series_of, upload

import kermack
from kermack import InputError
from kermack.data.reader import ReadOptions, read_groups, read_series
from kermack.data.survey import survey

LONG = """pays;dep;date;cas
NA;01;2020-03-13;1
NA;1;2020-03-13;20
FR;2A;2020-03-13;300
NA;01;2020-03-14;4
NA;1;2020-03-14;50
FR;2A;2020-03-14;600
"""
WIDE = """Province,Country,Lat,3/13/20,3/14/20,3/15/20
,Chad,15.4,1,5,6
East,"Korea, South",35.9,10,30,40
West,"Korea, South",35.1,200,200,300
"""
CASES = "id,onset,death,sex\n1,2020-03-15,2020-03-20,F\n2,2020-03-13,,M\n3,2020-03-15,NA,M\n"


def march(*values):
    return days("2020-03-13", values)


def test_na_stays_namibia_and_01_stays_a_code():
    assert read(LONG, where={"pays": "NA", "dep": "01"}) == march(1, 4)
    assert read(LONG, where=["DEP = 1"]) == march(20, 50)
    with pytest.raises(InputError, match='no row has "001" in "dep"; did you mean "01"'):
        read(LONG, where={"dep": "001"})


def test_conditions_on_one_column_are_alternatives():
    assert read(LONG, where=["dep=01", "dep=2a"], sum=True) == march(301, 604)
    assert read(LONG, where=["pays!=FR"], sum=True) == march(21, 54)
    with pytest.raises(InputError, match='among those with pays=FR has "01"'):
        read(LONG, where=["pays=FR", "dep=01"])
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        read(LONG, where=["FR"])


def test_several_rows_a_date_are_refused_with_the_columns_that_tell_them_apart():
    with pytest.raises(InputError, match=r'differ in "pays" .*"dep".*--where pays=NA.*--sum'):
        read(LONG)
    with pytest.raises(InputError, match='differ in "zone"'):
        read("t,zone,x,y\n1,11,5,1\n1,24,6,2\n2,11,7,3\n2,24,9,4\n", "x")


def test_a_repeated_date_is_refused_until_a_row_is_chosen():
    text = "date,x\n2020-03-13 08:00,1\n2020-03-13 18:00,2\n2020-03-14 08:00,4\n"
    with pytest.raises(InputError, match=r"lines 2, 3\), and no column tells them apart"):
        read(text)
    assert read(text, repeats="first") == march(1, 4)
    assert read(text, repeats="last") == march(2, 4)
    assert read(text, sum=True) == march(3, 4)


def regions(**values):
    rows = [f"2020-03-{13 + i},{n},{v}\n" for n, each in values.items() for i, v in enumerate(each)]
    return "date,region,x\n" + "".join(row for row in rows if "None" not in row)


@pytest.mark.parametrize(("name", "values"), [("Pays", [3, 9, 7]), ("Total", [4, 11, 9])])
def test_totals_are_not_added_to_their_parts(name, values):
    text = regions(a=[1, 5, 3], b=[2, 4, 4], **{name: values})
    with pytest.raises(InputError, match=f"twice.*--where 'region!={name}'"):
        read(text, sum=True)
    assert read(text, sum=True, where=[f"region!={name}"]) == march(3, 9, 7)


def test_parts_that_only_look_like_a_total_are_added():
    assert read(regions(a=[1, 5], b=[1, 5]), sum=True) == march(2, 10)
    text = regions(a=[1, 2], b=[2, 4], c=[3, 6])
    assert read(text, sum=True, where={"region": ["a", "b", "c"]}) == march(6, 12)


def test_a_sum_that_lacks_a_part_is_never_passed_off_as_whole():
    empty, absent = regions(a=[1, "", 3], b=[2, 4, 5]), regions(a=[1, None, 3], b=[2, 4, 5])
    assert read(empty, sum=True, warns="add at 2020-03-14") == march(3, None, 8)
    assert read(empty, sum=True, zeros=True) == march(3, 4, 8)
    assert read(absent, sum=True, warns="fewer than 2 rows at 2020-03-14") == march(3, 4, 8)
    assert read(absent, sum=True, cumulative=True, warns="2020-03-14") == march(3, None, 8)


def test_a_wide_table_gives_a_row_or_a_sum_of_rows():
    assert read(WIDE, where={"Country": "Chad"}) == read(WIDE, "chad") == march(1, 5, 6)
    assert read(WIDE, where={"Province": ""}) == march(1, 5, 6)
    assert read(WIDE, "any", where={"Country": "Korea, South"}, sum=True) == march(210, 230, 340)
    with pytest.raises(InputError, match='differ in "Country"'):
        read(WIDE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Bilan\n;13/03/2020;14/03/2020;Total\ncas;1;2;3\nmorts;0;1;1\nSource : SPF\n",
            march(1, 2),
        ),
        ("date;13/03/2020;14/03/2020\ncas;1;2\n", march(1, 2)),
        ("x;2019;2020;2021\ncas;1;2;5\nmorts;0;1;1\n", {"2019": 1, "2020": 2, "2021": 5}),
        ("x;J1;J2;J3\ncas;1;2;5\n", {"1": 1, "2": 2, "3": 5}),
        ("x;2020-S11;2020-S12\ncas;1;2\n", days("2020-03-15", [1, 2], 7)),
    ],
)
def test_a_table_on_its_side_is_read_by_the_name_of_a_row(text, expected):
    assert read(text, "cas") == expected


def test_a_line_list_is_counted_with_zeros_between():
    assert read(CASES, count="onset") == march(1, 0, 2)
    assert read(CASES, count="onset", where={"sex": "m"}) == march(1, 0, 1)
    assert read(CASES, count="death", warns="2 rows left out") == {"2020-03-20": 1}
    assert read("onset\n15 mars 2020\n13 mars 2020\n", count="onset") == march(1, 0, 1)
    assert read("id,onset\n#1,43903\n#2,43905\n", count="onset") == march(1, 0, 1)
    assert read("w\n2020-W11\n2020-W13\n", count="w") == days("2020-03-15", [1, 0, 1], 7)
    assert read(CASES + "Source: a survey\n", count="onset") == march(1, 0, 2)
    with pytest.raises(InputError, match='line 3: "mid-March"'):
        read(CASES.replace("2020-03-13", "mid-March"), count="onset")
    with pytest.raises(InputError, match="--convert total"):
        read(CASES, count="onset", cumulative=True)


def several(files, columns, **options):
    sources = [upload(text, name) for name, text in files.items()]
    found = read_series(sources, columns, ReadOptions.of(options))
    return {each.name: list(as_dict(each).values()) for each in found}


WIDES = {"in/x_confirmed.csv": WIDE, "in/x_deaths.csv": WIDE.replace("1,5,6", "0,0,1")}


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ([], ["x_confirmed", "x_deaths"]),
        (["confirmed", "deaths"], ["confirmed", "deaths"]),
        (["cases", "deaths"], ["cases", "deaths"]),
        (["x_confirmed.csv:a", "in/x_deaths.csv:b"], ["a", "b"]),
    ],
)
def test_wide_files_are_named_by_their_file(columns, names):
    found = several(WIDES, columns, where={"Country": "Chad"})
    assert found == dict(zip(names, [[1, 5, 6], [0, 0, 1]], strict=True))


def test_names_that_fit_no_file_are_not_guessed():
    with pytest.raises(InputError, match='write "x_confirmed:a"'):
        several(WIDES, ["a", "b"], where={"Country": "Chad"})


def test_each_option_applies_to_the_files_that_have_its_column():
    files = {"list.csv": CASES, "long.csv": LONG}
    found = several(
        files, ["ill", "cas"], count="onset", where=["sex=M", "dep=01"], cumulative=True
    )
    assert found == {"ill": [1, 0, 1], "cas": [1, 4]}
    with pytest.warns(kermack.KermackWarning, match="list.csv has no column that --where names"):
        several(files, ["ill", "cas"], count="onset", where=["dep=01"])
    with pytest.raises(InputError, match='no column "depp"'):
        several(files, ["cas"], where=["depp=01"])


def test_a_column_in_two_files_is_joined_in_time_or_must_be_named():
    files = {"a.csv": "t,x\n1,5\n2,6\n", "b.csv": "t;x\n3;1\n4;2\n"}
    assert several(files, ["x"]) == {"x": [5, 6, 1, 2]}
    files["b.csv"] = "t;x\n2;1\n3;2\n"
    with pytest.raises(InputError, match='both have "x".*"b:x"'):
        several(files, ["x"])
    assert several(files, ["a:x", "b.csv:x"]) == {"a:x": [5, 6], "b:x": [1, 2]}


def test_one_column_can_be_a_total_while_another_is_not():
    source = upload("t,a,b\n1,1,1\n2,2,2\n")
    found = read_series(source, ["a", "b"], ReadOptions(cumulative=["b"]))
    assert [each.kind for each in found] == ["new", "total"]
    with pytest.raises(InputError, match='"c" is not among the columns'):
        read_series(source, ["a"], ReadOptions(cumulative=["c"]))


def test_a_region_that_cannot_be_read_does_not_sink_the_rest():
    text = regions(a=[1, 2], b=[3, "oops"], c=[5, 4]) + "Source: a survey\n"
    found = read_groups(upload(text), [], "region", ReadOptions(cumulative=True))
    assert list(found) == ["a", "b", "c"]
    assert as_dict(found["a"][0]) == march(1, 2)
    assert 'line 5: "oops"' in str(found["b"])
    assert "falls at 2020-03-14" in found["c"][0].cautions[0]


def test_groups_of_wide_files_are_summed_and_matched():
    sources = [upload(text, name) for name, text in WIDES.items()]
    found = read_groups(sources, ["confirmed", "deaths"], "Country", ReadOptions(sum=True))
    assert [list(each.values) for each in found["Chad"]] == [[1, 5, 6], [0, 0, 1]]
    assert list(found["Korea, South"][0].values) == [210, 230, 340]


def test_a_survey_offers_the_columns_and_the_values_that_tell_rows_apart():
    found = survey(upload(LONG))
    assert (found.columns, found.first, found.last) == (["cas"], "2020-03-13", "2020-03-14")
    assert found.keys == {"pays": ["NA", "FR"], "dep": ["01", "1", "2A"]}
    assert survey(upload(LONG), ReadOptions(where={"dep": "01"})).keys == {}
    found = survey(upload(CASES + "4,2020-03-16,2020-03-22,F\n"))
    assert (found.dates, found.keys["sex"]) == (["onset", "death"], ["F", "M"])


DATES, VALUES = pd.date_range("2020-03-13", periods=3), [1.234, np.nan, 987]


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"x": VALUES, "when": DATES}),
        pd.DataFrame({"x": VALUES}, DATES.tz_localize("Asia/Tokyo")),
        pd.DataFrame({"x": pd.array([1.234, None, 987], "Float64")}, DATES.to_period("D")),
        pd.DataFrame([VALUES], columns=DATES),
        pd.Series(VALUES, DATES)[::-1],
        {"date": DATES.to_numpy(), "x": np.ma.masked_invalid(VALUES)},
        {"date": list(DATES.date), "x": [1.234, None, 987]},
        [{"date": day, "x": x} for day, x in zip(DATES, VALUES, strict=True)],
        (DATES, VALUES),
    ],
    ids=range(9),
)
def test_objects_in_memory_are_read_as_files_are(data):
    assert read(data) == read(data, "x") == march(1.234, None, 987)


def test_bare_values_are_numbered_from_one():
    for data in (np.array([4, 2, 3]), [4, 2, 3], pd.Series([4, 2, 3]), {"x": [4, 2, 3]}):
        assert read(data, "x") == {"1": 4, "2": 2, "3": 3}
    assert read([np.nan, 2, np.nan, 3]) == {"1": None, "2": 2, "3": None, "4": 3}
    assert read(pd.DataFrame({"x": [1, 2, 3], "y": [4, 2, 3]}), "y") == {"1": 4, "2": 2, "3": 3}
    assert read(np.array([[0, 4], [0.5, 2]])) == {"0": 4, "0.5": 2}
    weeks = pd.Series([4, 2], pd.period_range("2020-03-09", periods=2, freq="W"))
    assert read(weeks) == days("2020-03-15", [4, 2], 7)


@pytest.mark.parametrize(
    "data", [None, 5, [], {}, {"t": [1, 2], "x": [1]}, np.ones((2, 2, 2)), [1, np.inf], {"x": 3}]
)
def test_what_is_no_table_is_refused(data):
    with pytest.raises(InputError):
        read(data)


@pytest.mark.parametrize("note", ['"a, b"', '"Réunion Sud\n2020-03-13,Réunion Sud,9,"'])
def test_searching_a_large_file_finds_the_rows_that_a_full_reading_does(monkeypatch, note):
    monkeypatch.setattr("kermack.data.grid.LARGE_FROM", 0)
    text = (
        f"date,lieu,x,note\r\n2020-03-13,Réunion Sud,1,\r\n2020-03-13,Nord,7,{note}\r\n"
        '2020-03-14," REUNION\xa0 sud ",2,\r\n#2020-03-14,Réunion Sud,9,\r\n'
        "2020-03-15,Nord,8,Réunion Sud\r\n2020-03-15,réunion_sud,3,"
    )
    series, _ = series_of(text.encode("cp1252"), "x", where={"lieu": "Réunion Sud"})
    assert as_dict(series) == march(1, 2, 3)
    assert list(series.lines - note.count("\n"))[1:] == [4, 7]
    with pytest.raises(InputError, match='did you mean "Nord"'):
        read(text, "x", where={"lieu": "Nrd"})


def test_columns_named_by_numbers_are_not_taken_for_times():
    assert read("date;01;02;03\n13/03/2020;1;2;3\n14/03/2020;3;4;5\n", "02") == march(2, 4)
    assert read("week;2018;2019;2020\n1;1;2;3\n2;3;4;5\n", "2019") == {"1": 2, "2": 4}
