"""A contact network, stored row by row, and its making from a list of edges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kermack.support.arrays import Floats, Integers
from kermack.support.errors import InputError
from kermack.support.text import counted, figure

MAX_NODES, MAX_EDGES = 50_000_000, 500_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A contact network. Node i can infect `neighbours[starts[i]:starts[i + 1]]`.

    `weights` multiply the rate of infection along each edge. `nodes` holds the labels.
    """

    name: str
    nodes: Sequence[Any]
    starts: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    weights: Floats | None = None
    directed: bool = False
    # Where to draw each node, if the graph has a shape of its own.
    places: Floats | None = None

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def edges(self) -> int:
        """The number of edges."""
        return len(self.neighbours) // (1 if self.directed else 2)

    @property
    def degrees(self) -> Integers:
        """How many nodes each node can infect."""
        return np.diff(self.starts).astype(np.int64)

    def matrix(self) -> Any:
        """A SciPy sparse matrix. Row i holds the weights of the edges from node i."""
        weights = np.ones(len(self.neighbours)) if self.weights is None else self.weights
        return sparse.csr_array(
            (weights, self.neighbours, self.starts), (len(self),) * 2, copy=True
        )

    def __repr__(self) -> str:
        kind = "directed " * self.directed + "weighted " * (self.weights is not None) + "edge"
        return (
            f"{self.name}: {counted(len(self), 'node')}, {counted(self.edges, kind)}, "
            f"mean degree {figure(len(self.neighbours) / len(self), 3)}"
        )


def check_size(nodes: float, edges: float) -> None:
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise InputError(f"a network is limited to {MAX_NODES:,} nodes and {MAX_EDGES:,} edges")


def from_edges(
    name: str,
    nodes: Sequence[Any],
    ends: tuple[Any, Any],
    weights: Floats | None = None,
    directed: bool = False,
) -> tuple[Graph, list[str]]:
    """The graph of edges between node indices, and phrases on what was dropped or merged.

    Repeated edges become one, and their weights add.
    """
    check_size(len(nodes), len(ends[0]))
    if not len(nodes):
        raise InputError(f"{name}: the network has no nodes")
    first, second = (np.asarray(end, dtype=np.int32) for end in ends)
    if weights is not None:
        for edge in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1]:
            raise InputError(
                f"{name}: the edge from {nodes[first[edge]]} to {nodes[second[edge]]} has the "
                f"weight {weights[edge]:g}, but a weight must be a number of zero or more"
            )
    is_loop = first == second
    is_idle = ~is_loop & (False if weights is None else weights == 0)
    kept = ~(is_loop | is_idle)
    values = np.ones(kept.sum(), dtype=bool) if weights is None else weights[kept]
    matrix = sparse.csr_array((values, (first[kept], second[kept])), (len(nodes),) * 2)
    if not directed:
        matrix = matrix + matrix.T
    is_plain = weights is None or (matrix.data == 1).all()
    indices = (np.asarray(each, dtype=np.int32) for each in (matrix.indptr, matrix.indices))
    graph = Graph(
        name, nodes, next(indices), next(indices), None if is_plain else matrix.data, directed
    )
    fate = "counted once" if weights is None else "merged by adding weights"
    found = [
        (int(is_loop.sum()), "self-loop", "dropped"),
        (int(is_idle.sum()), "edge", "of weight zero dropped"),
        (len(values) - graph.edges, "repeated edge", fate),
    ]
    return graph, [f"{counted(count, noun)} {verb}" for count, noun, verb in found if count]
