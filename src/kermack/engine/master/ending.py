"""How a model with steady rates ends, however long that takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from kermack.engine.master.space import Space
from kermack.support.arrays import Flags, Floats

# Where states can come back, solving costs far more than listing them.
_MOST_RECURRENT = 60_000


class Ending(NamedTuple):
    """The chance of ending in each state, and the mean time until then."""

    chances: Floats
    mean_time: float


def _leading_to(jumps: Any, goal: Flags) -> Flags:
    """The states from which a goal can be reached. Entry (i, j) of `jumps` leads from j to i."""
    if not goal.any():
        return goal
    far = csgraph.dijkstra(jumps, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    return np.asarray(far < np.inf)


def ending(space: Space, is_ill: Flags) -> Ending | None:
    """The end comes when nothing can happen, or nobody is or will be infected. Gives None if the
    end is not sure to come, or is too far off to compute."""
    generator = space.generator(0.0)[:-1, :-1]
    generator.eliminate_zeros()
    links = abs(generator)
    is_over = generator.diagonal() == 0
    if is_ill.any():
        is_over |= ~_leading_to(links, is_ill)
    start = np.zeros(len(space))
    start[0] = 1.0
    if is_over[0]:
        return Ending(start, 0.0)
    going = np.flatnonzero(~is_over)
    groups, labels = csgraph.connected_components(links[going][:, going], connection="strong")
    has_cycles = groups < len(going)
    if not _leading_to(links, is_over).all() or (has_cycles and len(going) > _MOST_RECURRENT):
        return None
    # Without cycles, the labels put the matrix in triangular form.
    going = going[np.argsort(labels)]
    order = "COLAMD" if has_cycles else "NATURAL"
    try:
        solver = linalg.splu(sparse.csc_array(-generator[going][:, going]), order, 0.0)
    except RuntimeError:
        return None
    stays = solver.solve(start[going])
    chances = (generator[:, going] @ stays) * is_over
    return Ending(chances, float(stays.sum())) if abs(chances.sum() - 1) < 1e-6 else None
