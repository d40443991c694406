"""Names of the parts of a state or parameter: `I[old]`, `E[2]`, `E[2,old]`."""

from __future__ import annotations

from kermack.model.definition import Ends


def split_member(name: str) -> tuple[str, str | None]:
    """`I[old]` is the member `old` of `I`."""
    base, bracket, rest = name.partition("[")
    return (base.strip(), rest.removesuffix("]").strip()) if bracket else (name, None)


def member(name: str, label: str | None) -> str:
    """The name of one part of `name`, or `name` itself without a label."""
    base, inner = split_member(name)
    labels = ",".join(filter(None, (inner, label)))
    return f"{base}[{labels}]" if labels else base


def whole_ends(ends: Ends) -> Ends:
    """The ends of a flow without their labels."""
    source, target = (end and split_member(end)[0] for end in ends)
    return source, target


def stratum_of(ends: Ends) -> str | None:
    """The stratum to which a flow, as written, is limited."""
    return split_member(str(ends[0] or ends[1]))[1]
