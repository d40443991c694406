"""Who infected whom in one run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kermack.support.arrays import Floats, Integers


class Tree(NamedTuple):
    """Infections in their order. A first case, or one from outside, has the source -1."""

    time: Floats
    node: Integers
    source: Integers
    generation: Integers


def tree_of(log: Floats, nodes: int) -> Tree:
    """The tree from a log of times, nodes and sources, in which the first cases come first."""
    node, source = log[:, 1].astype(np.int64), log[:, 2].astype(np.int64)
    source[source == node] = -1
    latest, generation = [0] * nodes + [-1], []
    for one, other in zip(node.tolist(), source.tolist(), strict=True):
        latest[one] = latest[other] + 1
        generation.append(latest[one])
    return Tree(log[:, 0], node, source, np.array(generation, dtype=np.int64))
