"""Any dialect gives back what was written, and any bytes give a result or a clear error."""

import contextlib
import csv
import datetime
import gzip
import io
import os

import numpy as np
from data.reading_tools import as_dict, series_of, upload
from hypothesis import given, settings
from hypothesis import strategies as st

import kermack
from kermack import InputError
from kermack.data.matrix import read_column, read_matrix
from kermack.data.options import CHOICES, ReadOptions
from kermack.data.reader import read_groups, read_series
from kermack.data.survey import survey
from kermack.support.errors import collected

many = settings(max_examples=int(os.environ.get("KERMACK_FUZZ", "150")))
MONTHS = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()
DATE_FORMS = [
    *(
        lambda day, form=form: day.strftime(form)
        for form in "%Y-%m-%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%y|%Y%m%d|%b %d, %Y|%Y-%m-%dT18:00:00".split(
            "|"
        )
    ),
    lambda day: f"{day.month}/{day.day}/{day:%y}",
    lambda day: f"{day.day} {MONTHS[day.month - 1]} {day.year}",
    lambda day: str((day - datetime.date(1899, 12, 30)).days),
]
# The separator, the decimal mark and the mark of thousands.
LOCALES = [",.", ",.,", ";,", ";, ", ";,\xa0", ";,.", ";.'", "\t.", "\t, ", "|."]


@many
@given(
    first=st.dates(datetime.date(1975, 1, 1), datetime.date(2025, 1, 1)),
    step=st.sampled_from([1, 7]),
    counts=st.lists(st.none() | st.integers(0, 3_000_000), min_size=14, max_size=25),
    decimals=st.sampled_from([0, 1, 2]),
    locale=st.sampled_from(LOCALES),
    date_form=st.sampled_from(DATE_FORMS),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["", "NA", "-", "n.d."]),
    habits=st.sets(st.sampled_from("title footnote newest wide gzip quotes blank".split())),
)
def test_what_is_written_in_any_dialect_is_read_back(
    first, step, counts, decimals, locale, date_form, codec, end, missing, habits
):
    values = [None if count is None else count / 10**decimals for count in [*counts, 750, 310]]
    dates = [first + datetime.timedelta(step * i) for i in range(len(values))]
    marks = {ord("."): locale[1], ord(","): locale[2:]}
    cells = [missing if v is None else f"{v:,.{decimals}f}".translate(marks) for v in values]
    pairs = list(zip(map(date_form, dates), cells, strict=True))[:: -1 if "newest" in habits else 1]
    if "wide" in habits:
        rows = [["Région", *(day for day, _ in pairs)], ["Côte d'Or", *(c for _, c in pairs)]]
        rows.append(["NA", *["1"] * len(pairs)])
    else:
        rows = [["Région", " Date", "Décès "]]
        rows += [row for day, c in pairs for row in (["Côte d'Or", day, c], ["NA", day, "1"])]
    rows[2:2] = [[""] * len(rows[0])] * ("blank" in habits)
    rows = [["Bilan, au 3 mars 2020"], []] * ("title" in habits) + rows
    rows += [[], ["Source : SPF, 2020"]] * ("footnote" in habits)
    stream = io.StringIO()
    quoting = csv.QUOTE_ALL if "quotes" in habits else csv.QUOTE_MINIMAL
    csv.writer(stream, delimiter=locale[0], lineterminator=end, quoting=quoting).writerows(rows)
    content = stream.getvalue().encode(codec)
    content = gzip.compress(content) if "gzip" in habits else content
    series, _ = series_of(content, "décès", where={"région": "Côte d'Or"})
    assert as_dict(series) == dict(zip(map(str, dates), values, strict=True))


WORDS = "date week year month day t x y place Total NA # #N/A sep=; mars S3 é \0 \x1b".split()
TIMES = (
    "2020-03-01|2020-03-02|2020-03-09|2020-04-01|2020-05-01|1000-01-01|2999-12-31|01/02/2020|"
    "02/02/20|31/02/2020|2020-W53|2020-W00|2021-W01|202012|2020-12|12 mars|mars-20|3/4|43900"
).split("|")
NUMBERS = (
    "0|1|2|3|52|2020|-4|1,5|1.234|1,234|1 000|0.001|1e308|1e-320|99999999999999999999|²".split("|")
)
cell = st.sampled_from([*WORDS, *TIMES, *NUMBERS, "", '"', " "]) | st.text(max_size=4)
number = st.sampled_from([*NUMBERS[:5] * 6, *NUMBERS, ""])
orderly = st.sampled_from([TIMES[:3], TIMES[:5], TIMES, NUMBERS, NUMBERS[:4]]).flatmap(
    lambda times: st.lists(
        st.tuples(st.sampled_from(times), number, st.sampled_from("ab")),
        max_size=12,
        unique_by=lambda row: row[0] if len(times) > 5 else row,
    ).map(lambda rows: [("date", "x", "place"), *rows])
)
tables = st.builds(
    lambda rows, is_turned, mark: "\n".join(
        map(mark.join, zip(*rows, strict=False) if is_turned else rows)
    ).encode(),
    orderly | orderly | st.lists(st.lists(cell, max_size=5), max_size=8),
    st.sampled_from([False, False, True]),
    st.sampled_from(";;;,\t "),
)
OPTIONS = [
    *((name, value) for name, values in CHOICES.items() for value in values),
    *((name, True) for name in ["sum", "cumulative"] * 5 + ["prevalence", "zeros", "weekly"]),
    *((name, value) for name in ("time", "count") for value in ("date", "x", "date,x", "#1")),
    *(("where", [text]) for text in ("place=a", "place!=a", "x=")),
    *((name, value) for name in ("from_date", "to_date") for value in ("2020-03-02", 2)),
    *(("covers", value) for value in (1, 7, 0.001, "previous")),
    ("year", 2020),
    ("year", 9999),
]


@many
@given(
    content=tables | tables | tables | st.binary(max_size=60),
    column=st.sampled_from([None, "x", "x"]),
    options=st.lists(st.sampled_from(OPTIONS), max_size=3).map(dict),
)
def test_any_file_gives_a_sound_series_or_a_clear_error(content, column, options):
    file = upload(content)
    for other in (read_matrix, read_column, survey):
        with collected(), contextlib.suppress(InputError):
            other(file)
    with collected(), contextlib.suppress(InputError):
        read_groups(file, [], "place", ReadOptions.of(options))
    with collected(), contextlib.suppress(InputError):
        data = kermack.read_data(file, column, **options)
        (series,) = read_series(data, [], ReadOptions(), raw=True)
        assert data.summary()
        assert (np.diff(series.time) > 0).all()
        assert (series.begins < series.time).all()
        assert not np.isinf(series.values).any()
        known = series.present()
        assert (known.begins[1:] >= known.time[:-1] - 1e-9).all()
