import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from kermack import InputError, KermackWarning, make_graph, simulate_network
from kermack.support.errors import collected


def edges_of(source, **options):
    """The weight of each edge by its labels, and what was said."""
    with collected() as said:
        graph = make_graph(source, **options)
    entries = (graph.matrix() if graph.directed else sparse.triu(graph.matrix())).tocoo()
    pairs = zip(entries.row, entries.col, entries.data, strict=True)
    return {(graph.nodes[a], graph.nodes[b]): w for a, b, w in pairs}, " ".join(said)


PLAIN = {("Ali", "Zoé"): 1, ("Ali", "Bo"): 1}
WEIGHTED = {("Ali", "Zoé"): 2.5, ("Ali", "Bo"): 1}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Ali Zoé\nBo Ali\n", PLAIN),
        ("# contacts\nsource,target\nAli,Zoé\nBo,Ali\n", PLAIN),
        ("Contacts de mars\n\npersonne 1;personne 2\nAli;Zoé\nBo;Ali\n".encode("cp1252"), PLAIN),
        ("Ali Zoé {}\nBo Ali {}\n", PLAIN),
        ("Ali Zoé {'weight': 2.5}\nBo Ali {'weight': 1}\n", WEIGHTED),
        (gzip.compress("Ali\tZoé\t2.5\nBo\tAli\t1\n".encode()), WEIGHTED),
        ("poids;de;vers\n2,5;Ali;Zoé\n1;Bo;Ali\n", WEIGHTED),
        ("20 Ali Zoé\n40 Bo Ali\n", PLAIN),
        ("date,who,whom\n2020-03-01,Ali,Zoé\n2020-03-02,Bo,Ali\n", PLAIN),
        ("p1 p2\np3 p4\np4 p1\n", {("p1", "p2"): 1, ("p3", "p4"): 1, ("p1", "p4"): 1}),
        ("one,other\n1,2\n10,2\n", {("1", "2"): 1, ("2", "10"): 1}),
    ],
)
def test_edge_lists_are_read_as_people_write_them(write, content, expected):
    assert edges_of(write("edges.txt", content))[0] == expected


def test_loops_repeats_and_lone_nodes_are_handled_and_said(write):
    path = write("edges.csv", "from,to\nAli,Zoé\nZoé,Ali\nAli,Ali\nBo,Ali\nEve,\n")
    edges, said = edges_of(path)
    assert edges == PLAIN
    assert "1 self-loop dropped, 1 repeated edge counted once and 1 node without edges" in said
    with pytest.warns(KermackWarning):
        run = simulate_network("si", path, 200, first="Zoé", seed=1)
    assert dict(zip(run.nodes, run.risk, strict=True)) == {"Ali": 1, "Bo": 1, "Eve": 0, "Zoé": 1}


def test_labels_are_read_in_one_spelling_or_the_doubt_is_said(write):
    assert edges_of(write("a.csv", "from,to\n1,2.0\n2,3.0\n"))[0] == {("1", "2"): 1, ("2", "3"): 1}
    edges, said = edges_of(write("b.csv", "from,to\nAli,Zoé\nZoe\u0301,Ali\nBo,Ali\nBo,NA\n"))
    assert edges == PLAIN
    assert 'line 5: "NA" in "to" stands for a missing node' in said
    assert "two different nodes" in edges_of(write("c.csv", "from,to\nAli,Bo\nALI,Eve\n"))[1]


def test_repeated_weights_add_unless_they_only_mirror_each_other():
    assert edges_of([("a", "b", 2), ("b", "a", 3)])[0] == {("a", "b"): 5}
    edges, said = edges_of([("a", "b", 2), ("b", "a", 2)])
    assert edges == {("a", "b"): 2}
    assert "both directions" in said


def test_records_of_contacts_can_be_counted(write):
    path = write("log.dat", "2000 1 2\n2020 2 1\n2020 2 3\n2040 1 2\n")
    assert "--weights count" in edges_of(path)[1]
    assert edges_of(path, weights="count") == ({("1", "2"): 3, ("2", "3"): 1}, "")


def test_columns_can_be_named(write):
    path = write("edges.csv", "room,host,guest,hours\nA,Ali,Zoé,2.5\nB,Bo,Ali,1\n")
    assert edges_of(path, columns=["host", "guest"], weights="hours") == (WEIGHTED, "")
    assert '"hours" is not used' in edges_of(path, columns=[2, 3])[1]
    assert "If it is a header" in edges_of(write("e.csv", "host,guest\nAli,Bo\nBo,Eve\n"))[1]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("a,b,1\nb,c,-2\n", "line 2.*cannot be negative"),
        ("from,to,weight\na,b,1\nb,c,much\n", "line 3"),
        ("1 2 3\n2 3 1\n1 3 2\n", "--columns 1,2 or --columns 2,3"),
        ("a\nb\n", "needs two columns"),
        ("0,1,1,0\n1,0,0,1\n1,0,0,0\n0,1,0,0\n", "a matrix"),
    ],
)
def test_a_bad_edge_list_is_refused_with_the_cause(write, content, said):
    with pytest.raises(InputError, match=said):
        make_graph(write("edges.csv", content))


def test_networkx_graphs_matrices_and_frames_agree():
    graph = nx.karate_club_graph()
    expected = {(a, b): w for a, b, w in graph.edges(data="weight")}
    assert edges_of(graph)[0] == edges_of(nx.to_scipy_sparse_array(graph))[0] == expected
    assert set(edges_of(graph, weights="none")[0].values()) == {1}
    frame = pd.DataFrame({"source": ["Ali", "Bo"], "target": ["Zoé", "Ali"], "weight": [2.5, 1]})
    assert edges_of(frame)[0] == WEIGHTED


def test_networkx_directions_and_parallel_edges_are_kept():
    graph = nx.MultiDiGraph([("a", "b"), ("a", "b"), ("c", "a"), ("c", "c")])
    assert edges_of(graph, weights="count")[0] == {("a", "b"): 2, ("c", "a"): 1}
    assert "1 self-loop dropped" in edges_of(graph)[1]
    assert simulate_network("si", nx.grid_2d_graph(2, 2), 1, first=(0, 1), seed=1)["I"][0] == 1


@pytest.mark.parametrize(
    ("source", "options", "said"),
    [
        (np.eye(2, k=1), {}, "not symmetric"),
        (np.ones((3, 2)), {}, "must be square"),
        (-np.ones((2, 2)), {}, "zero or more"),
        (nx.Graph(), {}, "no nodes"),
        (nx.path_graph(3), {"weights": "hours"}, 'attribute "hours"'),
        (nx.path_graph(3), {"degree": 4}, "degree does not apply"),
        (42, {}, "a network is"),
        ("smallworld", {}, 'did you mean "small-world"'),
        ("scale-free", {"degree": 5}, "even number"),
        ("lattice", {"degree": 6}, "4 or 8"),
        ("random", {"nodes": 5, "degree": 5}, "at most 4"),
        ("complete", {"nodes": 10**6}, "limited to"),
    ],
)
def test_a_bad_network_is_refused(source, options, said):
    with pytest.raises(InputError, match=said):
        make_graph(source, **options)


def test_the_built_in_graphs_have_their_known_shapes():
    degrees = make_graph("random", 20_000).degrees
    assert (degrees.mean(), degrees.var()) == pytest.approx((10, 10), rel=0.04)
    # With m edges for each new node, a share m (m + 1) / (k (k + 1)) has k or more.
    degrees = make_graph("scale-free", 50_000, degree=6).degrees
    assert [np.mean(degrees >= k) for k in (4, 20)] == pytest.approx([0.6, 12 / 420], rel=0.08)
    small = nx.from_scipy_sparse_array(make_graph("small-world", 1000, rewire=0.1).matrix())
    assert nx.average_clustering(small) == pytest.approx(2 / 3 * 0.9**3, abs=0.02)
    grid = nx.to_scipy_sparse_array(nx.grid_2d_graph(5, 5))
    assert not (make_graph("lattice", 25).matrix() != grid).nnz
    assert make_graph("lattice", 25, degree=8).edges == 72
    assert make_graph("complete", 30).edges == 435


@pytest.mark.parametrize("label", [int, float, np.int64, str, lambda n: (n, 0)])
def test_a_large_networkx_graph_keeps_its_few_weights_whatever_its_labels(label):
    graph = nx.relabel_nodes(nx.path_graph(400), label)
    graph.edges[label(100), label(101)]["weight"] = 2.5
    graph.edges[label(300), label(301)]["weight"] = 4
    graph.edges[label(0), label(1)]["colour"] = "red"
    for source in (graph, nx.MultiGraph(graph), graph.subgraph(list(graph)[:350])):
        assert (make_graph(source).matrix() != nx.to_scipy_sparse_array(source)).nnz == 0
