"""What a preview gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, repr=False)
class Preview:
    """How `build` would read a source, as far as its start shows.

    Attributes:
        name: What messages call the source.
        ends: The columns of the source and the target: their headings, or else their positions from 0.
        edges: The first ten edges, as pairs of labels.
        directed: Whether the graph would be directed.
        types: The type of each column that `edge_properties` would keep.
        options: Keywords for `build` that give the same graph: those that were given, and what was guessed.
        notices: What a build would say of these rows.
        complete: Whether the start was the whole source. If not, a later row may widen a type or make the
            labels strings, so `options` leaves open whatever could still change.
    """

    name: str
    ends: tuple[str, ...] | tuple[int, ...]
    edges: list[tuple[int | str, int | str]]
    directed: bool
    types: dict[str, str]
    # These are passed on with `**`, to keywords of many types.
    options: dict[str, Any]
    notices: list[str]
    complete: bool

    def __repr__(self) -> str:
        # Storage options may be secrets.
        shown = {name: value for name, value in self.options.items() if name != "storage_options"}
        keywords = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        return "\n".join([*summary(self), f"options: {keywords or 'none'}"])


def summary(seen: Preview) -> list[str]:
    """The lines that tell all but the options."""
    source, target = seen.ends
    kind, arrow = ("directed", "->") if seen.directed else ("undirected", "--")
    lines = [f"{seen.name}: {kind} edges from column {source!r} to column {target!r}"]
    lines += [f"  {first!r} {arrow} {second!r}" for first, second in seen.edges]
    properties = ", ".join(f"{name!r} ({text})" for name, text in seen.types.items())
    lines.append(f"properties: {properties or 'none'}")
    if not seen.complete:
        lines.append("only the start was read, and later rows may need wider types")
    lines += [f"notice: {message}" for message in seen.notices]
    return lines
