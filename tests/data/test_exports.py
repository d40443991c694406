"""What spreadsheets, bulletins and scripts do to a table."""

import pytest
from data.reading_tools import as_dict, days, read, series_of

from kermack.support.errors import InputError


def march(*values):
    return days("2020-03-13", values)


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def counted(header, cells):
    return table(f"{header};cas", *(f"{cell};{i + 5}" for i, cell in enumerate(cells)))


@pytest.mark.parametrize(
    "form",
    [
        "au {}/03/2020",
        "{} / 03 / 2020",
        "{}/03/2020 (a)",
        "{} March 2020[12]",
        "Fri Mar {} 00:00:00 CET 2020",
        "الجمعة {} مارس 2020",
        "2020年3月{}日",
    ],
)
def test_dates_are_read_as_bulletins_write_them(form):
    assert read(counted("date", map(form.format, (13, 14)))) == march(5, 6)


def test_the_months_of_the_maghreb_are_known():
    cells = ["31 جويلية 2020", "1 أوت 2020"]
    assert read(counted("التاريخ", cells)) == days("2020-07-31", [5, 6])


@pytest.mark.parametrize("form", ["{}.03", "{}.03.", "{}-03"])
def test_a_day_and_month_are_not_a_decimal_number(form):
    text = counted("date", map(form.format, (13, 14)))
    assert read(text, year=2020) == march(5, 6)
    with pytest.raises(InputError, match="--year"):
        read(text)


@pytest.mark.parametrize("form", ["{:02}/03/2020-{}/03/2020", "{}-{} March 2020"])
def test_a_range_of_days_is_dated_by_its_last(form):
    series, _ = series_of(counted("date", [form.format(9, 15), form.format(23, 29)]))
    assert as_dict(series) == days("2020-03-15", [5, None, 6], 7)


@pytest.mark.parametrize(
    "header", ["Meldejahr;Meldewoche", "epiyear;epiweek", "an;sem", "Année;SE", "السنة;الأسبوع"]
)
def test_a_year_and_a_week_are_found_by_their_usual_names(header):
    text = counted(header, ["2020;53", "2021;1", "2021;2"])
    assert read(text, weeks="iso") == days("2021-01-03", [5, 6, 7], 7)


def test_a_standard_error_is_no_week():
    assert read(counted("year;se", ["2019;2", "2020;3"]), "cas") == {"2019": 5, "2020": 6}


@pytest.mark.parametrize(
    ("header", "cells"),
    [("date", ["T4 2019", "T1 2020"]), ("year;quarter", ["2019;4", "2020;Q1"])],
)
def test_quarters_end_with_their_last_month(header, cells):
    assert read(counted(header, cells)) == {"2019-12-31": 5, "2020-03-31": 6}


def test_a_short_name_tells_weeks_from_months():
    assert read(counted("sem", ["2020-01", "2020-02"])) == days("2020-01-05", [5, 6], 7)


def test_seasons_are_not_taken_for_months():
    with pytest.raises(InputError, match="spans two years"):
        read(counted("year", ["2008-09", "2009-10", "2010-11"]))


@pytest.mark.parametrize("header", ["n;week", "semaine;date"])
def test_weeks_dated_by_mondays_are_a_doubt(header):
    text = counted(header, ["10;2020-03-02", "11;2020-03-09", "12;2020-03-16"])
    read(text, "cas", warns="--dated-by first")


def test_a_weekend_in_one_row_covers_both_days():
    series, said = series_of(counted("date", ["13/03/2020", "14-15/03/2020", "16/03/2020"]))
    assert (list(series.time - series.begins), list(series.values)) == ([1, 2, 1], [5, 6, 7])
    assert not said


def test_a_whole_year_of_swapped_days_and_months_is_put_back():
    truth = days("2021-01-01", range(365))
    rows = [
        f"{t[:4]}-{t[8:]}-{t[5:7]},{value}" if t[8:] < "13" else f"{t},{value}"
        for t, value in truth.items()
    ]
    assert read(table("date,x", *rows), warns="swapped back") == truth


def test_dates_that_were_sorted_as_text_are_not_swapped():
    truth = days("2021-03-01", range(45))
    rows = sorted(f"{t[8:]}/{t[5:7]}/{t[:4]},{value}" for t, value in truth.items())
    assert read(table("date,x", *rows), prevalence=True) == truth


def test_columns_that_give_the_same_dates_need_no_choice():
    cells = ["2020-03-13;13/03/2020", "2020-03-14;14/03/2020"]
    assert read(counted("date_iso;date_fr", cells)) == march(5, 6)


@pytest.mark.parametrize(("weeks", "end"), [(None, "2020-03-08"), ("mmwr", "2020-03-07")])
def test_a_file_with_both_kinds_of_week_gives_the_one_asked_for(weeks, end):
    cells = ["2020-03-02;2020-03-01", "2020-03-09;2020-03-08"]
    text = counted("ISO_WEEKSTARTDATE;MMWR_WEEKSTARTDATE", cells)
    assert read(text, weeks=weeks) == days(end, [5, 6], 7)


def test_a_label_written_once_holds_for_its_group():
    said = "repeat the one above"
    text = counted("lieu;date", ["a;13/03/2020", ";14/03/2020", "b;13/03/2020", ";14/03/2020"])
    assert read(text, where={"lieu": "b"}, warns=said) == march(7, 8)
    text = counted("date;lieu", ["13/03/2020;a", ";b", "14/03/2020;a", ";b"])
    assert read(text + ";;26\n", sum=True, warns=said) == march(11, 15)
    text = counted("année;semaine", ["2020;52", ";53", "2021;1", ";2"])
    assert read(text, warns=said) == days("2020-12-27", [5, 6, 7, 8], 7)


def test_a_country_without_provinces_does_not_take_the_one_above():
    cells = [f"{place};2020-03-{day}" for day in (13, 14) for place in ("Hubei;China", ";Italy")]
    assert read(counted("province;country;date", cells), where=["province=Hubei"]) == march(5, 7)


@pytest.mark.parametrize("name", ["Unnamed: 0", "N°"])
def test_the_numbers_of_the_rows_are_no_series(name):
    assert read(counted(f"{name};date", ["1;2020-03-13", "2;2020-03-14"])) == march(5, 6)


def test_years_can_name_the_columns_beside_months():
    text = table("Mois;2019;2020", "Janvier;1;4", "Février;2;5")
    assert read(text, "2020", year=2020) == {"2020-01-31": 4, "2020-02-29": 5}


def test_lines_saved_in_the_first_of_several_columns_are_split():
    assert read(table("date,x;;", "2020-03-13,5;;", "2020-03-14,6;;")) == march(5, 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date x y\n2020-03-13 5 0\n2020-03-14   1\n2020-03-15 7 2\n", "line 3.*write NA"),
        ("date,x,y\n2020-03-13,5,\n2020-03-14,1,310,\n2020-03-15,7,\n", "line 3.*quotes"),
        ("date;x\n13/03/2020;5\n########;6\n15/03/2020;7\n", "line 3.*cannot be read"),
    ],
)
def test_a_row_whose_cells_are_lost_or_shifted_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text, "x")


def test_a_name_over_two_columns_says_which_is_read():
    text = table("date;Alger;;Oran;", ";cas;décès;cas;décès", "13/03/2020;1;2;3;4")
    assert read(text, "Oran", warns='over "cas" and "décès"') == march(3)


def test_a_second_table_is_told_from_a_second_page():
    text = "Cas\ndate;n\n13/03/2020;5\n14/03/2020;6\n{}\ndate;n\n15/03/2020;7\n"
    assert read(text.format("Cas")) == march(5, 6, 7)
    read(text.format("Décès"), warns='under "Décès"')


def test_thousands_that_became_decimals_are_flagged():
    read("date,x\n2020-03-13,987.0\n2020-03-14,1.012\n2020-03-15,1.31\n", warns="means thousands")


def test_counting_rows_that_hold_counts_is_flagged():
    text = counted("date", ["2020-03-13", "2020-03-13"])
    assert read(text, count="date", warns='--column "cas" --sum') == march(2)


def parts(**values):
    rows = (
        f"{day},{name},{value}"
        for name, each in values.items()
        for day, value in march(*each).items()
    )
    return table("date,region,x", *rows)


CURVE = [100, 230, 410, 770, 1210, 1500, 1330, 900, 610, 350]


@pytest.mark.parametrize(
    "values",
    [
        {"a": [1, 2], "b": [2, 3], "c": [3, 5]},
        {name: [share * n for n in CURVE] for name, share in zip("abc", (1, 2, 3), strict=True)},
        {"a": CURVE, "b": [n // 3 for n in CURVE], "c": [2 * n // 3 for n in CURVE]},
    ],
)
def test_a_region_that_may_match_the_rest_by_chance_is_added(values):
    sums = map(sum, zip(*values.values(), strict=True))
    assert read(parts(**values), sum=True, warns="if they are totals") == march(*sums)


def test_two_equal_regions_and_an_empty_one_are_added():
    text = parts(a=CURVE, b=CURVE, c=[0] * 10)
    assert read(text, sum=True) == march(*(2 * n for n in CURVE))


def test_the_total_of_many_parts_is_refused_whatever_their_shares():
    text = parts(**dict.fromkeys("abcde", CURVE), pays=[5 * n + 1 for n in CURVE])
    with pytest.raises(InputError, match="region!=pays"):
        read(text, sum=True)


def test_the_code_0_is_a_total_if_it_nearly_adds_up():
    with pytest.raises(InputError, match="region!=0"):
        read(parts(**{"0": [31, 42], "1": [10, 20], "2": [20, 20]}), "x", sum=True)


@pytest.mark.parametrize("note", ["", '"a, b"', '"one\n""two""\n2020-03-13,a,9"', '5" nail'])
@pytest.mark.parametrize("options", [{"sum": True}, {"where": ["lieu=b"]}, {"where": ["lieu!=b"]}])
def test_a_large_file_is_read_in_blocks_as_it_is_row_by_row(monkeypatch, note, options):
    rows = [
        f"{day},{place},{value * factor},{note if value % 7 == 3 else ''}"
        + "\n\n# checked" * (value == 20)
        for day, value in march(*range(40)).items()
        for place, factor in (("a", 1), ("b", 3))
    ]
    text = table("Title\ndate,lieu,x,note", *rows).rstrip("\n")
    slow, _ = series_of(text, "x", **options)
    monkeypatch.setattr("kermack.data.grid.LARGE_FROM", 0)
    monkeypatch.setattr("kermack.data.blocks._BLOCK", 50)
    fast, _ = series_of(text, "x", **options)
    factor = 4 if "sum" in options else 1 if "!" in options["where"][0] else 3
    assert as_dict(fast) == march(*range(0, 40 * factor, factor))
    assert list(fast.lines) == list(slow.lines)
