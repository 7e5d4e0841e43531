"""Where an unlabelled store keeps the vertices of the labels that it remembers."""

from __future__ import annotations

from typing import NamedTuple

from pastore.succinct.layout import Allocator, PackedLayout, index_bits, place_packed


class KeptLayout(NamedTuple):
    """The vertex of each kept label, and the labels' positions in the order of their vertices."""

    vertices: PackedLayout
    order: PackedLayout


def place_kept(allocator: Allocator, count: int, num_vertices: int) -> KeptLayout:
    """The layout of `count` kept labels."""
    return KeptLayout(
        vertices=place_packed(allocator, "kept_vertices", count, index_bits(num_vertices)),
        order=place_packed(allocator, "kept_order", count, index_bits(count)),
    )
