"""What no data of this kind could tell apart, found from the model before any search."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from kermack.inference.problem import Derived, Problem

TANGLED = "it cannot be told apart from other unknowns"


@dataclass(frozen=True)
class Verdict:
    """The unknowns that are not identifiable, and by formula the combinations that are."""

    tangled: frozenset[str] = frozenset()
    r0_is_tangled: bool = False
    combinations: Mapping[str, Derived] = field(default_factory=dict)
    # What would settle the rest, as a clause.
    remedy: str = ""


def identify(problem: Problem) -> Verdict:
    return Verdict()
