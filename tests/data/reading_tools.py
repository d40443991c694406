"""Reading a few lines of text as a user's file."""

import datetime
import math

from kermack.data.content import Upload
from kermack.data.reader import ReadOptions, read_series
from kermack.support.errors import collected


def upload(content, name="file.csv"):
    return Upload(name, content.encode() if isinstance(content, str) else content)


def series_of(content, column=None, **options):
    """The series, and what was warned."""
    source = upload(content) if isinstance(content, (str, bytes)) else content
    with collected() as said:
        (series,) = read_series(source, [column] if column else [], ReadOptions.of(options))
    return series, " | ".join(said)


def as_dict(series):
    values = [None if math.isnan(value) else value for value in series.values]
    return {series.label(index): value for index, value in enumerate(values)}


def read(content, column=None, warns=None, **options):
    """Values by time. There must be no warning, unless `warns` is a part of one."""
    series, said = series_of(content, column, **options)
    assert warns in said if warns else not said, said
    return as_dict(series)


def days(first, values, step=1):
    start = datetime.date.fromisoformat(first)
    return {str(start + datetime.timedelta(step * i)): value for i, value in enumerate(values)}


def text_of(values, header="date,cases"):
    rows = [f"{time},{'' if value is None else value}" for time, value in values.items()]
    return "\n".join([header, *rows]) + "\n"
