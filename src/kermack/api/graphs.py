"""From whatever users have to a contact network."""

from __future__ import annotations

import itertools
import os
from array import array
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import contains, iadd
from typing import Any

import numpy as np
from scipy import sparse

from kermack.engine.chance.streams import chosen_seed
from kermack.engine.network.graph import MAX_NODES, Graph, from_edges
from kermack.engine.network.shapes import KINDS, shaped
from kermack.support.arrays import Floats, whole
from kermack.support.errors import InputError, listing, nearest, warn
from kermack.support.text import counted, joined

Made = tuple[Graph, list[str]]
_BLOCK = 64


def make_graph(
    source: Any,
    nodes: int | None = None,
    *,
    degree: float | None = None,
    rewire: float | None = None,
    seed: int | None = None,
    weights: str | None = None,
    directed: bool | None = None,
    columns: Sequence[str] | None = None,
    **reading: Any,
) -> Graph:
    """A contact network, to run models on with `simulate_network`.

    `source` is "random", "scale-free", "small-world", "lattice" or "complete", with `nodes` nodes
    (1,000) of about this mean `degree`. Or it is a NetworkX graph, a square matrix, a list or a
    data frame of edges, or an edge-list file, whose two ends are in `columns`. `weights` names the
    column or the attribute of the weights, or is "none", or "count" for the number of repeats.
    If `directed`, infection goes from the first end to the second, or from the row to the column.
    """
    shape = {"nodes": nodes, "degree": degree, "rewire": rewire}
    given = {"weights": weights, "directed": directed, "columns": columns, **reading}
    is_kind = isinstance(source, str) and source in KINDS
    for name, value in (
        given if is_kind else shape | (given if isinstance(source, Graph) else {})
    ).items():
        if value is not None:
            where = "a built-in graph" if is_kind else "a network that is given"
            raise InputError(f"{name} does not apply to {where}")
    if is_kind:
        count = whole(1000 if nodes is None else nodes, "nodes", 2, MAX_NODES)
        return shaped(source, count, degree, rewire, chosen_seed(0 if seed is None else seed))
    if isinstance(source, Graph):
        return source
    if hasattr(source, "adjacency") and hasattr(source, "is_directed"):
        graph, notes = _from_networkx(source, weights, directed)
    elif sparse.issparse(source) or isinstance(source, np.ndarray):
        graph, notes = _from_matrix(source, weights, directed)
    else:
        graph, notes = _from_list(source, weights, bool(directed), columns, reading)
    is_alone = (graph.degrees == 0) & (np.bincount(graph.neighbours, minlength=len(graph)) == 0)
    if is_alone.any():
        alone = [str(graph.nodes[index]) for index in np.flatnonzero(is_alone).tolist()]
        notes.append(f"{counted(len(alone), 'node')} without edges kept ({listing(alone, 3)})")
    if notes:
        warn(f"{graph.name}: {joined(notes)}")
    return graph


def _from_networkx(source: Any, weights: str | None, directed: bool | None) -> Made:
    nodes = list(source)
    rows = list(map(dict(source.adjacency()).__getitem__, nodes))
    first = np.repeat(np.arange(len(nodes), dtype=np.int32), list(map(len, rows)))
    key = None if weights in ("none", "count") else weights or "weight"
    second, given = _read_rows(nodes, rows, key, source.is_multigraph())
    if source.is_multigraph():
        repeats = list(map(len, _contents(rows)))
        first, second = first.repeat(repeats), second.repeat(repeats)
    if given is None and key and weights:
        raise InputError(f'no edge of the graph has the attribute "{weights}"')
    values = np.ones(len(first)) if weights == "count" else given
    kept = (first <= second) | source.is_directed()
    is_directed = source.is_directed() and directed is not False
    name, ends = str(source.name or "the graph"), (first[kept], second[kept])
    return from_edges(name, nodes, ends, None if values is None else values[kept], is_directed)


def _read_rows(
    nodes: list[Any], rows: list[Any], key: str | None, is_multi: bool
) -> tuple[Any, Floats | None]:
    """The index of each neighbour, and each edge's attribute `key` if any edge has it.

    The time goes in waiting for scattered objects, so each block is finished while in the cache.
    """
    index = None if nodes == list(range(len(nodes))) else dict(zip(nodes, itertools.count()))
    others, values, count = array("I"), array("d"), 0
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        labels: list[Any] = reduce(iadd, block, [])
        try:
            others.fromlist(labels if index is None else list(map(index.__getitem__, labels)))
        except TypeError:  # Labels such as 1.0 equal their index, but are not integers.
            others.extend(map(int, labels))
        if key is not None:
            edges = _contents(_contents(block) if is_multi else block)
            if any(edges) and any(map(contains, edges, itertools.repeat(key))):
                values.extend(itertools.repeat(1.0, count - len(values)))
                try:
                    values.fromlist([float(edge.get(key, 1.0)) for edge in edges])
                except (TypeError, ValueError):
                    raise InputError(f'the "{key}" of each edge must be a number') from None
            count += len(edges)
    weights = np.pad(values, (0, count - len(values)), constant_values=1) if values else None
    return np.asarray(others).view(np.int32), weights


def _contents(tables: Iterable[Any]) -> list[Any]:
    """The values of some mappings, end to end."""
    return reduce(iadd, [table.values() for table in tables], [])


def _from_matrix(source: Any, weights: str | None, directed: bool | None) -> Made:
    if source.ndim != 2 or source.shape[0] != source.shape[1] or source.dtype.kind not in "biuf":
        raise InputError("a matrix of contacts must be square, of numbers; give edges as a list")
    if weights not in (None, "none"):
        raise InputError('the entries of a matrix are its weights, so weights can only be "none"')
    matrix = sparse.csr_array(source, dtype=float, copy=True)
    matrix.eliminate_zeros()
    if not directed and (abs(matrix - matrix.T) > 1e-12 * abs(matrix)).nnz:
        raise InputError(
            "the matrix is not symmetric. With directed=True, entry (i, j) lets node i infect "
            "node j; or make it symmetric"
        )
    entries = sparse.coo_array(matrix if directed else sparse.triu(matrix))
    values = None if weights == "none" else entries.data
    nodes, ends = range(matrix.shape[0]), (entries.row, entries.col)
    return from_edges("the matrix", nodes, ends, values, bool(directed))


def _from_list(
    source: Any, weights: str | None, directed: bool, columns: Any, reading: dict[str, Any]
) -> Made:
    from kermack.data.content import Upload
    from kermack.data.edges import read_edges

    if isinstance(source, str) and not os.path.exists(source) and "." not in source:
        if close := nearest(source, KINDS):
            raise InputError(f'there is no file or graph "{source}"; did you mean "{close}"?')
    elif hasattr(source, "to_csv"):
        source = Upload("the data frame", source.to_csv(index=False).encode())
    elif not isinstance(source, (str, os.PathLike, Upload)):
        return _from_pairs(source, weights, directed)
    for name in set(reading) - {"sheet", "separator", "decimal", "encoding"}:
        raise InputError(f'there is no option "{name}" for a network')
    columns = columns.split(",") if isinstance(columns, str) else columns
    name, nodes, ends, values, is_log = read_edges(
        source, columns and [str(each).strip() for each in columns], weights, **reading
    )
    graph, notes = _listed(name, nodes, ends, values, directed, weights == "count")
    if is_log and weights is None and values is None:
        notes.append("the times left out (--weights count weighs each pair by its records)")
    return graph, notes


def _from_pairs(source: Any, weights: str | None, directed: bool) -> Made:
    index: dict[Any, int] = {}
    try:
        edges = [
            (index.setdefault(a, len(index)), index.setdefault(b, len(index)), *map(float, rest))
            for a, b, *rest in source
        ]
        first, second, *rest = np.array(edges, dtype=float).T
    except (TypeError, ValueError):
        raise InputError(
            "a network is a built-in kind, a file, a NetworkX graph, a square matrix, or a list "
            "of edges that are all (a, b) or all (a, b, weight)"
        ) from None
    values = np.ones(len(first)) if weights == "count" else None
    values = rest[0] if rest and weights is None else values
    return _listed("the edges", list(index), (first, second), values, directed, weights == "count")


def _listed(name: str, nodes: Any, ends: Any, values: Any, directed: bool, is_count: bool) -> Made:
    """A weighted list that gives every edge in both directions means each of them once."""
    if values is not None and not directed and not is_count:
        one_way, notes = from_edges(name, nodes, ends, values, True)
        matrix = one_way.matrix()
        if one_way.edges and not (matrix != matrix.T).nnz:
            graph = Graph(name, nodes, one_way.starts, one_way.neighbours, one_way.weights)
            return graph, [*notes, "each edge is listed in both directions, and counted once"]
    graph, notes = from_edges(name, nodes, ends, values, directed)
    return graph, [note for note in notes if not (is_count and "repeated" in note)]
