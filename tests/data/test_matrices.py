"""Contact matrices, populations and plain grids."""

import pytest
from data.reading_tools import upload

from kermack import InputError
from kermack.data.grid import read_grid
from kermack.data.matrix import read_column, read_matrix
from kermack.data.table import columns_of


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ("1.5,2\n3,4\n", None, None),
        ("1,5;2\r\n3;4\r\n", None, None),
        ("1,5 2,0\n3,0 4,0\n", None, None),
        ("# daily\n 1.5\t2\n\n3\t4\n", None, None),
        ("a,b\n1.5,2\n3,4\n", None, ("a", "b")),
        ("0,1\n1.5,2\n3,4\n", None, ("0", "1")),
        ("a,1.5,2\nb,3,4\n", ("a", "b"), None),
        (",0,5\n0,1.5,2\n5,3,4\n", ("0", "5"), ("0", "5")),
        ("age,0,5\n0,1.5,2\n5,3,4\n", ("0", "5"), ("0", "5")),
        ('"a" "b"\n"a" 1.5 2\n"b" 3 4\n', ("a", "b"), ("a", "b")),
        ("Contacts;;\n;0-4;5+\n0-4;1,5;2\n5+;3;4\nSource : X;;\n", ("0-4", "5+"), ("0-4", "5+")),
    ],
)
def test_a_matrix_keeps_its_orientation_with_or_without_labels(text, rows, columns):
    matrix = read_matrix(upload(text))
    assert matrix.values.tolist() == [[1.5, 2], [3, 4]]
    assert (matrix.rows, matrix.columns) == (rows, columns)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n7,8\n", "line 3: 2 values"),
        ("5,2,3\n4,5,6\n", "2 rows of 3 numbers"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2.*missing value"),
        ("1,2,3\n4,five,6\n7,8,9\n", 'line 2: "five" is not a number'),
        ("a,b\nc,d\n", "no numbers"),
    ],
)
def test_a_faulty_matrix_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(upload(text))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1200\n35000\n", None),
        ("1200,35000\n", None),
        ("population\n1 200\n35 000\n", None),
        ("1 200\n35 000\n".replace(" ", "\xa0"), None),
        ("0,1200\n1,35000\n", ("0", "1")),
        ("âge;population\n0-4;1 200\n5+;35 000\nTotal;36 200\nSource : Insee;\n", ("0-4", "5+")),
    ],
)
def test_a_column_is_read_with_its_labels(text, labels):
    column = read_column(upload(text))
    assert (column.values.tolist(), column.labels) == ([1200, 35000], labels)


def test_one_of_several_columns_must_be_named():
    file = upload("age,men,women\n0,1,2\n5,3,4\n")
    assert read_column(file, "Women").values.tolist() == [2, 4]
    with pytest.raises(InputError, match='"men", "women"'):
        read_column(file)


def test_an_edge_list_gives_its_columns_and_lines():
    first, second = columns_of(read_grid(upload('% pairs\nann  bob\n\n"j p"\tann\nzoe\n')), 2)
    assert (first.cells(), second.cells()) == (["ann", "j p", "zoe"], ["bob", "ann", ""])
    assert first.lines.tolist() == [2, 4, 5]


def test_the_published_contacts_are_read(real_data):
    assert read_matrix(real_data / "contacts/france_contacts.csv").values.shape == (18, 18)
    assert read_column(real_data / "contacts/france_population.csv").values[0] == 3_952_684
    grid = read_grid(real_data / "contacts/workplace_InVS15_tij.dat.gz")
    _, one, other = columns_of(grid, 3)
    assert len({*one.texts, *other.texts}) == 217
