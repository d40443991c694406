"""A file reads the same however it was saved or typed."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import openpyxl
import pytest
from data.reading_tools import days, read, upload

from kermack import InputError
from kermack.data.content import Upload
from kermack.support.files import decode

EXPECTED = days("2020-03-13", [5, 1234, 70])
CLEAN = "date,décès\n2020-03-13,5\n2020-03-14,1234\n2020-03-15,70\n"
FRENCH = "Date;Décès\r\n13/03/2020;5\r\n14/03/2020;1\u202f234\r\n15/03/2020;70\r\n"
SAVED = {
    "french": FRENCH,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , ").replace("décès", "DÉCÈS "),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "declared": "sep=;\n" + FRENCH,
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "rows alone have a trailing separator": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "margin": "".join(f";{line}\n" for line in FRENCH.splitlines()),
    "comments": "# export, v2\n# by SPF\n" + CLEAN.replace("5\n", "5\n#2020-03-14,9\n\n", 1),
    "commented header": "# " + CLEAN,
    "tags": CLEAN.replace("\n", "\n#date,#affected\n", 1),
    "titles": "Bilan COVID-19, France;\r\n;\r\nSource :;SPF\r\nExtrait le;16/03/2020\r\n" + FRENCH,
    "many facts": "Titre;Grippe\nSource;SPF\nAnnée;2020\nHabitants;67 000 000\nLe;12/04/2020\n"
    + FRENCH,
    "many notes": "A note, with commas, and more\n" * 12 + FRENCH,
    "single quotes": "".join(f"'{line}'\n" for line in CLEAN.replace(",", "','").splitlines()),
    "units": FRENCH.replace("\r\n", "\r\njj/mm/aaaa;personnes\r\n", 1),
    "footnotes": FRENCH + ";\r\nTotal;1 309\r\n(1) Données provisoires; voir la note; merci\r\n",
    "a footnote with commas": CLEAN + "\nSource: SPF, Insee, and others\n",
    "an unnamed total": CLEAN + ",1309\n",
    "two files joined": CLEAN.replace("5\n", "5\ndate,décès\n", 1),
    "newest first": "date,décès\n2020-03-15,70\n2020-03-14,1234\n2020-03-13,5\n",
    "lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "guards": 'date,décès\n="2020-03-13",="5"\n2020-03-14,"1,234"\n2020-03-15,70*\n',
    "row names of R": 'date décès\n"1" 2020-03-13 5\n"2" 2020-03-14 1234\n"3" 2020-03-15 70\n',
    "long text": 'date,décès,note\n2020-03-13,5,"a\n#b; c\n\n""d"""\n2020-03-14,1234,5" nail\n'
    "2020-03-15,70,\n",
    "two levels": ";Hommes;;Femmes;\nDate;cas;décès ;x;y\n13/03/2020;1;5;1;1\n"
    "14/03/2020;1;1234;1;1\n15/03/2020;1;70;1;1\n",
    "end-of-file mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("name", SAVED)
def test_an_ordinary_file_reads_as_the_clean_one(name):
    assert read(SAVED[name], "deces") == EXPECTED


@pytest.mark.parametrize(
    "codec", "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 latin-1 cp850 mac_roman".split()
)
def test_the_encoding_is_found(codec):
    assert read(FRENCH.replace("\u202f", "\xa0").encode(codec), "Décès") == EXPECTED


@pytest.mark.parametrize(
    ("codec", "text"),
    [
        ("cp1256", "الولاية;الجزائر;وهران;قسنطينة;البليدة;الحالات المؤكدة"),
        ("cp1251", "Регион;Москва;Новосибирская область;Число случаев"),
        ("cp1250", "województwo;łódzkie;śląskie;świętokrzyskie;małopolskie;liczba zakażeń"),
        ("cp1252", "Région;Île-de-France;Côte d’Azur;Œuvre;5 €;Thüringen;España"),
    ],
)
def test_other_code_pages_are_found(codec, text):
    assert decode(text.encode(codec), "file") == text


def test_an_encoding_can_be_named():
    assert read(CLEAN.replace("décès", "Ω").encode("cp737"), "Ω", encoding="cp737") == EXPECTED
    for wrong in ("ascii", "nonsense", "zlib"):
        with pytest.raises(InputError, match="cannot be read with the encoding"):
            read(CLEAN, encoding=wrong)


def test_compressed_files_are_unpacked_up_to_a_limit():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packing:
        packing.writestr("inner.csv", CLEAN)
    assert read(archive.getvalue()) == EXPECTED
    assert [read(each.compress(CLEAN.encode())) for each in (gzip, bz2, lzma)] == [EXPECTED] * 3
    with pytest.raises(InputError, match="cut short"):
        read(gzip.compress(CLEAN.encode())[:-12])
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        read(Upload("bomb.gz", gzip.compress(b"1\n" * 2_000_000), limit=1_000_000))


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (";", ["1,5", "2", "1 234,25"], [1.5, 2, 1234.25]),
        (";", ["1.234,5", "2.000", "7"], [1234.5, 2000, 7]),
        (";", ["987", "1.234", "12.345"], [987, 1234, 12345]),
        (";", ["0,125", "1,250", "2"], [0.125, 1.25, 2]),
        (";", ["1'234", "1’000’000", "−3e2"], [1234, 1e6, -300]),
        (";", ["12,5 %", "1,2E+3", "٣"], [12.5, 1200, 3]),
        (",", ['"1,234"', '"12,34,567"', "5"], [1234, 1234567, 5]),
        (",", ["1.234", "2.345", "3.456"], [1.234, 2.345, 3.456]),
        (",", ['"1,5"', '"2,345"', "3"], [1.5, 2.345, 3]),
        ("\t", ["1,234", "5678", "1"], [1.234, 5678, 1]),
        (";", ["NA", "n.d.", "0"], [None, None, 0]),
        (";", ["#N/A", "-", "3"], [None, None, 3]),
    ],
)
def test_numbers_are_read_as_their_column_writes_them(separator, cells, values):
    rows = [f"{day}{separator}{cell}\n" for day, cell in enumerate(cells)]
    assert list(read(f"t{separator}x\n" + "".join(rows), prevalence=True).values()) == values


@pytest.mark.parametrize(
    "text",
    [
        "t;x\n1;1.234\n2;2.345\n",
        "t\tx\n1\t1,234\n2\t2,345\n",
        "t,x\n1,987\n2,1.234\n3,2.340\n",
        "t;x\n1;987\n2;1,234\n3;2,340\n",
        "t;x\n1;1.5\n2;2,5\n3;1,234\n",
    ],
)
def test_an_ambiguous_number_is_refused_until_the_mark_is_named(text):
    with pytest.raises(InputError, match=r"line \d.* could be .*--decimal"):
        read(text)
    both = {*read(text, decimal="point").values(), *read(text, decimal="comma").values()}
    assert {1.234, 1234} <= both


def test_a_likely_reading_of_a_number_is_said():
    assert read("t;x\n1;1,234\n2;2,345\n", warns="--decimal point") == {"1": 1.234, "2": 2.345}


def test_other_rows_show_the_decimal_mark():
    text = "t\tplace\tx\n1\ta\t1,234\n1\tb\t0,5\n"
    assert read(text, "x", where={"place": "a"}) == {"1": 1.234}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no rows"),
        ("date,cases\n", "no rows under the header"),
        ("date,cases\n2020-03-13,1,5\n2020-03-14,2,5\n", "line 2: 3 cells.*decimal comma"),
        ("place,date,cases\nKorea, South,2020-03-13,1\nX,2020-03-14,2\n", "line 2: 4 cells"),
        ('date,cases\n2020-03-13,"1\n2020-03-14,2\n', "line 2: a quotation mark"),
        ('date,cases,n\n2020-03-13,1,"a\n2020-03-14,2,b\n2020-03-15,3,c"\n', "line 2: a quotation"),
        ("date,cases\n2020-03-13,1\n2020-03-14,<5\n", 'line 3: "<5".*--missing'),
        ("date,cases\n2020-03-13,1\n2020-03-14,inf\n", "not a number"),
        ("date,cases\n2020-03-13,1\n2020-03-14,1e999\n", "not a number"),
        ("date,cases\n2020-03-13,1\n2020-03-14,1 2\n", "not a number"),
        ("date,cases,cases\n2020-03-13,1,2\n", 'several columns.*"#2" or "#3"'),
        ("date,cases,x\n2020-03-13,1,2\ndate,x,cases\n2020-03-14,1,2\n", "line 3: another table"),
        ("date,caes\n2020-03-13,1\n", 'did you mean "caes"'),
        ("level,date,cases\nAll,2020-03-13,1\nAll,,5\nAll,2020-03-15,2\n", "line 3: the row has"),
        pytest.param("a," * 30_000 + "\n1\n", "more than 20,000 columns", id="too wide"),
        (b"t,place,cases\n1,B\xc3\xa9char,1\n2,B\xe9char,2\n", "line 3: this line is not UTF-8"),
        ("<!DOCTYPE html><html>", "a web page"),
        ('[{"date": 1}]', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 cut", "damaged"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text, "cases")


def test_a_mark_of_the_users_own_is_missing():
    text = "t,x\n1,<5\n2,-999\n3,4\n"
    assert read(text, missing=["<5", "-999"]) == {"1": None, "2": None, "3": 4}


def test_a_short_row_is_said():
    assert read("t,x,y\n1,2,3\n2,4\n", "y", warns="line 3: fewer cells") == {"1": 3, "2": None}


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    stream = io.BytesIO()
    book.save(stream)
    return upload(stream.getvalue(), "book.xlsx")


DATES = [datetime.date(2020, 3, day) for day in (13, 14, 15)]
ROWS = [["date", "décès"], *map(list, zip(DATES, [5, 1234, 70], strict=True))]


def test_the_sheet_that_holds_the_table_is_found():
    notes = [["Lisez-moi"], ["Données de 2020"]]
    assert read(workbook(notes=notes, data=[[], ["Titre"], [], *ROWS], empty=[])) == EXPECTED
    other = [["date", "cas"], *ROWS[1:]]
    assert read(workbook(cas=other, morts=ROWS), "décès") == EXPECTED


def test_one_of_several_like_sheets_must_be_chosen():
    book = workbook(Nord=ROWS[:3], Sud=ROWS)
    with pytest.raises(InputError, match='--sheet; there are "Nord", "Sud"'):
        read(book)
    with pytest.raises(InputError, match='did you mean "Sud"'):
        read(book, sheet="Sude")
    assert read(book, sheet="sud") == read(book, sheet=2) == EXPECTED


def test_a_number_in_a_workbook_is_never_taken_for_thousands():
    rows = [["t", "x"], [1, 987], [2, 1.234], [3, "2,5"]]
    assert read(workbook(data=rows)) == {"1": 987, "2": 1.234, "3": 2.5}


def test_a_merged_label_belongs_to_each_of_its_rows():
    rows = [["lieu", *ROWS[0]], ["Nord", *ROWS[1]], *([None, *row] for row in ROWS[2:])]
    assert read(workbook(merge="A2:A4", data=rows), where={"lieu": "Nord"}) == EXPECTED


def test_a_csv_pasted_into_one_column_is_split():
    assert read(workbook(data=[[line] for line in CLEAN.splitlines()])) == EXPECTED


def test_a_stray_far_cell_is_refused_before_memory_is_taken():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    stream = io.BytesIO()
    book.save(stream)
    with pytest.raises(InputError, match="spans more than"):
        read(stream.getvalue())


def test_an_opendocument_sheet_is_read():
    def row(kind, value, count):
        first = f'<table:table-cell office:value-type="{kind}" office:{kind}-value="{value}"/>'
        second = f'<table:table-cell office:value-type="float" office:value="{count}"/>'
        return f"<table:table-row>{first}{second}</table:table-row>"

    rows = "".join(row("date", day, count) for day, count in EXPECTED.items())
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert read(stream.getvalue()) == EXPECTED
