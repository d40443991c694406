"""Graphs for teaching: random, scale-free, small-world, lattice and complete."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.engine.network.graph import Graph, check_size, from_edges
from kermack.support.arrays import positive, whole
from kermack.support.errors import InputError

KINDS = ("random", "scale-free", "small-world", "lattice", "complete")
Ends = tuple[Any, Any]


def shaped(kind: str, nodes: int, degree: float | None, rewire: float | None, seed: int) -> Graph:
    """A graph of one of the `KINDS`, with about this mean degree."""
    if rewire is not None and kind != "small-world":
        raise InputError("rewire applies to a small-world graph alone")
    if degree is not None and kind == "complete":
        raise InputError("in a complete graph everyone meets everyone, so degree does not apply")
    usual = {"lattice": 4, "complete": nodes - 1}.get(kind, min(10, (nodes - 1) // 2 * 2) or 1)
    degree = usual if degree is None else positive(degree, "degree")
    if degree > nodes - 1 and kind != "lattice":
        raise InputError(f"with {nodes:,} nodes, the degree is at most {nodes - 1:,}")
    if degree % 2 and kind in ("scale-free", "small-world"):
        raise InputError(f"the degree of a {kind} graph must be an even number, not {degree:g}")
    check_size(nodes, nodes * degree / 2)
    rng, places = np.random.default_rng([seed, KINDS.index(kind)]), None
    if kind == "random":
        ends = _pairs(rng.choice(math.comb(nodes, 2), round(nodes * degree / 2), replace=False))
    elif kind == "complete":
        ends = _pairs(np.arange(math.comb(nodes, 2)))
    elif kind == "scale-free":
        ends = _attached(nodes, int(degree) // 2, rng)
    elif kind == "small-world":
        ends = _ring(nodes, int(degree) // 2, 0.1 if rewire is None else rewire, rng)
    else:
        ends, places = _lattice(nodes, degree)
    return replace(from_edges(f"{kind} graph", range(nodes), ends)[0], places=places)


def _pairs(index: Any) -> Ends:
    """The pairs at these places in the list (1, 0), (2, 0), (2, 1), (3, 0) and so on."""
    first = ((1 + np.sqrt(8.0 * index + 1)) / 2).astype(np.int64)
    first -= first * (first - 1) // 2 > index
    return first, index - first * (first - 1) // 2


def _attached(nodes: int, each: int, rng: np.random.Generator) -> Ends:
    """Barabási and Albert: after a first clique, each new edge copies an end of an older one."""
    clique = _pairs(np.arange(math.comb(each + 1, 2)))
    known, new = len(clique[0]), np.arange((nodes - each - 1) * each)
    first = np.concatenate([clique[0], each + 1 + new // each])
    # The ends are listed edge by edge. Each points to the one that it copies, or to itself.
    copied = np.arange(2 * len(first))
    copied[2 * known + 1 :: 2] = rng.integers(2 * (known + new // each * each))
    while ((further := copied[copied]) != copied).any():
        copied = further
    ends = np.repeat(first, 2)
    ends[1 : 2 * known : 2] = clique[1]
    return first, ends[copied[1::2]]


def _ring(nodes: int, each: int, rewire: float, rng: np.random.Generator) -> Ends:
    """Watts and Strogatz: a ring of near neighbours, some of whose edges go anywhere."""
    if not isinstance(rewire, (int, float)) or not 0 <= rewire <= 1:
        raise InputError(f"rewire is a probability, from 0 to 1, not {rewire!r}")
    first, ahead = np.repeat(np.arange(nodes), each), np.tile(np.arange(1, each + 1), nodes)
    moved = rng.random(len(first)) < rewire
    if nodes > 2 * each + 1:
        ahead[moved] = rng.integers(each + 1, nodes - each, moved.sum())
    return first, (first + ahead) % nodes


def _lattice(nodes: int, degree: float) -> tuple[Ends, Any]:
    """A square grid with borders, filled row by row."""
    if degree not in (4, 8):
        raise InputError(f"the degree of a lattice is 4 or 8, not {degree:g}")
    side, index = math.isqrt(nodes - 1) + 1, np.arange(nodes)
    row, column = np.divmod(index, side)
    pairs = []
    for down, across in [(0, 1), (1, 0), (1, 1), (1, -1)][: whole(degree, "degree") // 2]:
        other = index + down * side + across
        inside = (other < nodes) & (column + across >= 0) & (column + across < side)
        pairs.append([index[inside], other[inside]])
    first, second = np.hstack(pairs)
    return (first, second), np.stack([column, -row], axis=1).astype(float)
