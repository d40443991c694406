"""Dates, weeks, months and numbers, and the interval that each row covers."""

import pytest
from data.reading_tools import days, read, series_of, text_of

from kermack import InputError


def table(cells, name="date"):
    return f"{name};x\n" + "".join(f"{cell};{9 - i % 2}\n" for i, cell in enumerate(cells))


def times(cells, name="date", **options):
    """The times that have a value."""
    return [t for t, value in read(table(cells, name), "x", **options).items() if value]


@pytest.mark.parametrize(
    "cell",
    "2020-08-21|2020/8/21|2020.08.21|20200821|21/08/2020|8/21/2020|21.08.20|8/21/20|21-8-2020|"
    "21082020|2020-08-21T23:30:00+02:00|2020-08-21 00:00:00.000|2020-08-21T10:00Z|"
    "21/08/2020 18h30|8/21/2020 6:05 PM|20200821T101500|21 August 2020|Aug 21, 2020|21-Aug-20|"
    "August 21st, 2020|Friday, August 21, 2020|21AUG2020|21AUG2020:00:00:00|21 août 2020|"
    "vendredi 21 aout 2020|ven. 21/08/2020|21-août-20|21 de agosto de 2020|21. August 2020|44064|"
    "44064,75|1598004000|2020-W34-5|X8.21.20|2020-08-15/2020-08-21|du 15/08/2020 au 21/08/2020|"
    "Fri, 21 Aug 2020 10:00:00 GMT|'21/08/2020".split("|"),
)
def test_a_day_is_read_however_it_is_written(cell):
    assert times([cell]) == ["2020-08-21"]


def test_french_months_are_told_apart():
    cells = ["1er janv. 2021", "2 févr. 2021", "mar. 2 mars 2021", "3 juin 2021", "4 juil. 2021"]
    expected = ["2021-01-01", "2021-02-02", "2021-03-02", "2021-06-03", "2021-07-04"]
    assert times(cells, prevalence=True) == expected


def test_two_digit_years_are_in_the_past():
    assert times(["31/12/68"]) == ["1968-12-31"]
    assert times(["31/12/99", "01/01/00"]) == ["1999-12-31", "2000-01-01"]


@pytest.mark.parametrize(
    ("cells", "first", "step"),
    [
        (["01/03/2020", "02/03/2020", "03/03/2020", "04/03/2020"], "2020-03-01", 1),
        (["03/01/2020", "03/02/2020", "03/03/2020", "03/04/2020"], "2020-03-01", 1),
        (["20-03-14", "20-03-15", "20-03-16"], "2020-03-14", 1),
        (["200314", "200315", "200316"], "2020-03-14", 1),
        (["14/03/20", "15/03/20", "16/03/20"], "2020-03-14", 1),
    ],
)
def test_regular_spacing_settles_the_order_of_day_and_month(cells, first, step):
    assert times(cells) == list(days(first, cells, step))


def test_what_spacing_cannot_settle_needs_the_option():
    cells = ["01/02/2020", "05/03/2020", "07/11/2020"]
    with pytest.raises(InputError, match="2020-02-01 or 2020-01-02.*--dates day-first"):
        times(cells)
    assert times(cells, dates="day-first", prevalence=True)[0] == "2020-02-01"
    assert times(cells, dates="month-first", prevalence=True)[0] == "2020-01-02"


def test_the_first_days_of_january_may_be_months():
    cells = ["01/01/2020", "01/02/2020", "01/03/2020"]
    assert times(cells, warns="if they are months, give --dates day-first")[-1] == "2020-01-03"
    assert times(cells, "mois") == ["2020-01-31", "2020-02-29", "2020-03-31"]


def test_rows_that_are_not_kept_settle_the_order():
    text = "date;place;x\n02/03/2020;a;1\n13/03/2020;b;2\n"
    assert read(text, where={"place": "a"}) == {"2020-03-02": 1}


def test_dates_that_a_spreadsheet_half_swapped_are_put_back():
    cells = ["2020-10-03", "2020-11-03", "2020-12-03", "13/03/2020", "14/03/2020"]
    assert times(cells, warns="swapped back") == list(days("2020-03-10", cells))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["28/02/2021", "29/02/2021", "01/03/2021"], 'line 3: "29/02/2021" cannot be read'),
        (["2020-03-01", "2020-03-32"], "line 3"),
        (["2020-03-01", "soon", "2020-03-03"], 'line 3: "soon"'),
        (["2020-03-01", "", "2020-03-03"], "line 3: the row has a value but nothing"),
        (["13/01/2020", "01/14/2020"], "some dates put the day first"),
        (["lundi", "mardi"], "is not a date"),
        (["12 mars", "13 mars"], "no year.*--year"),
        (["202003", "202004"], "week or a month|could be"),
    ],
)
def test_a_time_that_cannot_be_read_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        times(cells)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("date", ["2020-W52", "2020-W53", "2021-W01"]),
        ("x y", ["2020W52", "2020W53", "2021W1"]),
        ("semaine", ["2020-S52", "2020-S53", "2021-S01"]),
        ("semaine", ["S52 2020", "S53 2020", "S1 2021"]),
        ("semaine", ["202052", "202053", "202101"]),
        ("semaine", ["202052", "202053", "20211"]),
        ("iso_week", ["2020-52", "2020-53", "2021-01"]),
        ("année;semaine", ["2020;52", "2020;53", "2021;1"]),
        ("semaine;année", ["S52;2020", "S53;2020", "S01;2021"]),
    ],
)
def test_a_week_is_dated_by_its_last_day(name, cells):
    assert times(cells, name) == ["2020-12-27", "2021-01-03", "2021-01-10"]
    assert times(cells, name, weeks="mmwr") == ["2020-12-26", "2021-01-02", "2021-01-09"]


def test_the_system_of_weeks_is_said_where_it_is_a_guess():
    assert times(["2020;12"], "year;week", warns="--weeks mmwr") == ["2020-03-22"]
    assert times(["2020;12"], "MMWR Year;MMWR Week") == ["2020-03-21"]
    assert times(["2014;53"], "year;week", warns="read as MMWR") == ["2015-01-03"]
    with pytest.raises(InputError, match="no ISO week 53; give --weeks mmwr"):
        times(["2014-W53"], weeks="iso")
    with pytest.raises(InputError, match="check the year"):
        times(["2021-W53"])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("date", ["2019-12", "2020-01", "2020-02"]),
        ("date", ["12/2019", "01/2020", "02/2020"]),
        ("period", ["201912", "202001", "202002"]),
        ("period", ["2019M12", "2020M01", "2020M02"]),
        ("date", ["décembre 2019", "janvier 2020", "février 2020"]),
        ("date", ["déc.-19", "janv.-20", "févr.-20"]),
        ("year;month", ["2019;12", "2020;1", "2020;2"]),
        ("année;mois", ["2019;décembre", "2020;janvier", "2020;février"]),
        ("month", ["2019-12-01", "2020-01-01", "2020-02-01"]),
        ("date", ["2019-12-31", "2020-01-31", "2020-02-29"]),
    ],
)
def test_a_month_covers_its_own_days(name, cells):
    series, said = series_of(table(cells, name))
    assert [series.label(i) for i in range(3)] == ["2019-12-31", "2020-01-31", "2020-02-29"]
    assert (list(series.time - series.begins), said) == ([31, 31, 29], "")


def test_dates_without_a_year_go_on_into_the_next():
    expected = ["2020-12-30", "2020-12-31", "2021-01-01"]
    assert times(["30-déc", "31-déc", "01-janv"], year=2020) == expected
    assert times(["01/01", "31/12", "30/12"], year=2020) == expected
    assert times(["30;12", "31;12", "1;1"], "jour;mois", year=2020) == expected
    with pytest.raises(InputError, match="start again in a new year.*--year"):
        times(["51", "52", "1", "2"], "semaine")
    assert times(["S52", "S1"], "semaine", year=2019) == ["2019-12-29", "2020-01-05"]


@pytest.mark.parametrize(
    "text",
    [
        "x,Date of report\n7,2020-03-13\n5,2020-03-14\n",
        "extracted,jour,x\n2020-04-01,2020-03-13,7\n2020-04-01,2020-03-14,5\n",
        "day,month,year,x\n13,3,2020,7\n14,3,2020,5\n",
        "week,when,x\n2020-W11,2020-03-13,7\n2020-W11,2020-03-14,5\n",
        "day,when,x\nFriday,2020-03-13,7\nSaturday,2020-03-14,5\n",
        ",date,x\n0,2020-03-13,7\n1,2020-03-14,5\n",
        ",x\n2020-03-13,7\n2020-03-14,5\n",
        "2020-03-13,7\n2020-03-14,5\n",
    ],
)
def test_the_time_column_and_the_only_series_are_found_unasked(text):
    assert read(text) == read(text, "x") == {"2020-03-13": 7, "2020-03-14": 5}


def test_one_of_several_date_columns_must_be_named():
    text = "onset,report,x\n2020-03-13,2020-03-15,7\n2020-03-14,2020-03-16,5\n"
    with pytest.raises(InputError, match='--time from "onset", "report"'):
        read(text)
    assert read(text, time="report") == days("2020-03-15", [7, 5])


def test_plain_numbers_are_the_time_as_they_stand():
    assert read("x;Temps (jours)\n7;0,5\n5;1\n") == {"0.5": 7, "1": 5}
    assert read("jour;x\nJ1;7\nJ2;5\n") == {"1": 7, "2": 5}
    assert read("year;x\n1990;7\n1991;5\n") == {"1990": 7, "1991": 5}
    assert read("x\n7\n\n5\n6\n") == {"1": 7, "3": 5, "4": 6}
    with pytest.raises(InputError, match="no column of dates or times"):
        read("S,I\n254,7\n235,14\n201,22\n100,5\n", "I")


def spans(values, header="date,cases", **options):
    series, said = series_of(text_of(values, header), **options)
    known = series.present()
    return list(known.time - known.begins), said


def test_an_absent_day_is_missing_and_the_next_keeps_its_own_interval():
    values = {"2020-03-01": 3, "2020-03-02": None, "2020-03-04": 2, "2020-03-06": 1}
    assert read(text_of(values)) == days("2020-03-01", [3, None, None, 2, None, 1])
    assert spans(values) == ([1, 1, 1], "")
    assert read(text_of(values), zeros=True) == days("2020-03-01", [3, 0, 0, 2, 0, 1])
    assert spans(values, covers="previous")[0][1:] == [2, 2]


def test_an_absent_week_or_month_is_missing():
    values = {"2020-03-01": 3, "2020-03-08": 1, "2020-03-22": 2}
    assert read(text_of(values)) == days("2020-03-01", [3, 1, None, 2], 7)
    assert spans(values) == ([7, 7, 7], "")
    assert read("month,x\n2020-01,1\n2020-03,2\n")["2020-02-29"] is None


def test_a_change_from_daily_to_weekly_rows_is_followed_and_said():
    values = days("2020-03-01", [3, 1, 2, 1, 2]) | days("2020-03-12", [9, 8, 9, 7], 7)
    lengths, said = spans(values)
    assert lengths == [1] * 5 + [7] * 4
    assert "daily to weekly rows at 2020-03-12" in said
    assert spans(values, covers=1) == ([1] * 9, "")


def test_uneven_bulletins_cover_the_time_since_the_last():
    lengths, said = spans({"2020-03-01": 3, "2020-03-04": 1, "2020-03-09": 2, "2020-03-11": 1})
    assert lengths[1:] == [3, 5, 2]
    assert "unevenly spaced" in said


def test_a_week_dated_by_its_start_covers_the_days_that_follow():
    values = days("2020-03-02", [3, 1, 2], 7)
    moved = days("2020-03-08", [3, 1, 2], 7)
    assert read(text_of(values, "week_start,x")) == moved
    assert read(text_of(values, "semaine du,x")) == moved
    assert read(text_of(values), dated_by="first") == moved
    assert read(text_of(values)) == read(text_of(values, "week_start,x"), dated_by="last") == values


def test_a_mistyped_year_is_flagged():
    values = days("2020-03-01", [3, 1, 2, 1, 2, 1]) | {"2002-03-07": 4}
    assert "far from all the others: 2002-03-07" in spans(values)[1]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("semaine", ["Semaine 10 (2020)", "Semaine 11 (2020)"]),
        ("semaine", ["Semaine du 2 mars 2020", "Semaine du 9 mars 2020"]),
        ("période", ["du 2 au 8 mars 2020", "du 9 au 15 mars 2020"]),
        ("period", ["2020-03-02 - 2020-03-08", "2020-03-09 - 2020-03-15"]),
        ("ISO_WEEKSTARTDATE", ["2020-03-02", "2020-03-09"]),
        ("start_date;end_date", ["2020-03-02;2020-03-08", "2020-03-09;2020-03-15"]),
        ("date de début des symptômes", ["2020-03-08", "2020-03-15"]),
        ("saison;semaine", ["2019-2020;10", "2019-2020;11"]),
    ],
)
def test_weeks_in_words_end_on_their_last_day(name, cells):
    assert times(cells, name) == ["2020-03-08", "2020-03-15"]


def test_a_season_spans_two_years():
    cells = ["2018/19;52", "2018/19;1", "2018/19;39", "2019/20;40"]
    assert times(cells, "saison;semaine") == [
        "2018-12-30",
        "2019-01-06",
        "2019-09-29",
        "2019-10-06",
    ]


def test_rolling_weeks_are_not_read_as_days():
    with pytest.raises(InputError, match="cannot each cover 7"):
        times(["2020-05-13-2020-05-19", "2020-05-14-2020-05-20"], "semaine_glissante")


def test_doubtful_times_are_flagged():
    times(
        ["2019;50", "2019;51", "2019;52", "2019;1", "2020;2"], "année;semaine", warns="jumps from"
    )
    times(["2020-W02", "2020-W04", "2020-W06"], warns="--covers previous")
    times(["2020-03-12T23:00:00Z", "2020-03-13T23:00:00Z"], warns="midnight in local time")
    times(["43900", "43901"], "time", warns="--dates excel")


def test_a_quarter_covers_three_months():
    series, _ = series_of(table(["2020-Q1", "2020-T2"]))
    assert (series.label(1), list(series.time - series.begins)) == ("2020-06-30", [91, 91])


def test_another_column_settles_the_order_of_day_and_month():
    assert read("id;onset;out\n1;01/03/2020;15/03/2020\n", count="onset") == {"2020-03-01": 1}
