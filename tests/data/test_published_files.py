"""Files as their publishers give them, against totals that were worked out independently."""

import csv
import io

import pytest

ROWS = [
    (
        "downloads/owid-covid-data.csv",
        "--column new_cases --where location=Spain",
        "2019-12-31",
        "2020-06-04",
        240660,
    ),
    (
        "downloads/ecdc_daily_2020-09-14.csv",
        "--column cases --where geoId=DZ",
        "2019-12-31",
        "2020-09-14",
        48254,
    ),
    (
        "downloads/ecdc_2020-04-08.xlsx",
        "--column cases --where countriesAndTerritories=Italy",
        "2019-12-31",
        "2020-04-08",
        135586,
    ),
    (
        "downloads/spf_admissions_2020-04-24.csv",
        "--column incid_hosp --sum",
        "2020-03-19",
        "2020-04-24",
        89464,
    ),
    (
        "downloads/dpc-covid19-ita-andamento-nazionale.csv",
        "--column nuovi_positivi",
        "2020-02-24",
        "2025-01-08",
        26661679,
    ),
    (
        "downloads/ILINet.csv",
        "--column ILITOTAL --weeks mmwr",
        "2020-10-03",
        "2025-04-19",
        13804328,
    ),
    (
        "downloads/IfSG_Influenzafaelle.tsv",
        "--column Fallzahl --where Region=Deutschland --where Altersgruppe=00+",
        "2020-01-05",
        "2026-06-21",
        1368191,
    ),
    ("downloads/ebola_line_list.csv", "--count date_of_onset", "2014-05-18", "2015-09-12", 11903),
    ("covid/algeria_daily.csv", "--column new_cases", "2020-07-17", "2022-12-23", 225757),
]


def table(outcome):
    assert outcome.status == 0, outcome.err
    header, *rows = csv.reader(io.StringIO(outcome.out))
    assert header == ["time", "value"]
    return rows


@pytest.mark.parametrize(("file", "options", "first", "last", "total"), ROWS)
def test_a_download_reads_as_published(cli, real_data, file, options, first, last, total):
    rows = table(cli("data", real_data / file, *options.split(), "--out", "-"))
    assert (rows[0][0], rows[-1][0]) == (first, last)
    assert sum(float(value) for _, value in rows if value) == total


@pytest.mark.parametrize("extra", [[], ["--cumulative"]])
def test_the_provinces_of_a_wide_table_add_up(cli, real_data, extra):
    options = ["--where", "Country/Region=Canada", "--sum", "--out", "-", *extra]
    outcome = cli("data", real_data / "covid/jhu_confirmed.csv", *options)
    rows = table(outcome)
    assert (rows[0][0], rows[-1]) == ("2020-01-22", ["2023-03-09", "4617095"])
    assert ("add --cumulative" in outcome.err) == (not extra)


@pytest.mark.parametrize(
    ("where", "total"), [("Region=Deutschland", '"00+"'), ("Altersgruppe=00+", '"Deutschland"')]
)
def test_published_totals_are_not_added_to_their_parts(cli, real_data, where, total):
    file = real_data / "downloads/IfSG_Influenzafaelle.tsv"
    outcome = cli("data", file, "--column", "Fallzahl", "--where", where, "--sum")
    assert outcome.status == 2
    assert total in outcome.err
