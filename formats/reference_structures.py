"""The succinct structures, and the edges and labels that they hold."""

from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formats.reference_files import BitStream, Json, Parts, bits, ceil_div, require

Label = int | str
Ints = NDArray[np.int64]

RRR_BLOCK = 63
RRR_SUPERBLOCK = 64 * RRR_BLOCK
KINDS = ["forest", "mutual", "strips"]


def level_width(description: list[Any]) -> int:
    return description[1] if description[0] == "wide" else 1


def below(digits: Ints) -> Ints:
    """The position below of every index: the inverse of the stable sort."""
    return np.argsort(np.argsort(digits, kind="stable"))


def code_width(k: int) -> int:
    return bits(comb(RRR_BLOCK, k))


def decode(code: int, m: int, k: int) -> int:
    """The `m`-bit value with `k` ones that has this code."""
    require(code < comb(m, k), "an RRR code is out of range")
    if m <= 16:
        value = 0
        for bit in reversed(range(m)):
            if code >= comb(bit, k):  # So many values have all their ones below this bit.
                value, code, k = value | 1 << bit, code - comb(bit, k), k - 1
        return value
    low = 32 if m == RRR_BLOCK else 16
    j = 0
    while code >= (count := comb(m - low, j) * comb(low, k - j)):
        code, j = code - count, j + 1
    high_code, low_code = divmod(code, comb(low, k - j))
    return decode(high_code, m - low, j) << low | decode(low_code, low, k - j)


def decode_superblock(stream: BitStream, has_flags: int, compact: bool) -> Ints:
    least, has_empty, has_full, p = map(stream.field, (6, 1, 1, 8)) if compact else (0, 0, 0, 6)
    empty, full = stream.field(64 * has_empty), stream.field(64 * has_full)
    listed = [j for j in range(64) if not (empty | full) >> j & 1]
    stride = 8 * ceil_div(len(listed), 8)
    classes = [RRR_BLOCK * (full >> j & 1) for j in range(64)]
    planes = [stream.field(stride) for _ in range(p)]
    for i, j in enumerate(listed):
        classes[j] = least + sum((plane >> i & 1) << place for place, plane in enumerate(planes))
    flags = stream.field(stride * has_flags)
    flagged = {j: stream.field(4) + 1 for i, j in enumerate(listed) if flags >> i & 1}
    stream.align()
    blocks = []
    for j in range(64):
        k = flagged.get(j, classes[j])
        y = decode(stream.field(code_width(k)), RRR_BLOCK, k)
        block = np.int64(y) >> np.arange(RRR_BLOCK) & 1
        blocks.append(np.cumsum(block) % 2 if j in flagged else block)  # A running xor undoes T.
    stream.align()
    return np.concatenate(blocks)


class Structures(Parts):
    """Decodes the structures in the order of their parts."""

    def level(self, group: str, description: list[Any], length: int) -> Ints:
        kind, *parameters = description
        known = ("wide", "rrr", "compact_rrr") if self.manifest["format_version"] > 1 else ("wide", "rrr")
        require(kind in known, f"{group}: unknown kind of level")
        a, b = parameters
        if kind == "wide":
            return self.wide(group, length, a, b)
        return self.rrr(group, length, a, b, kind == "compact_rrr")

    def wide(self, group: str, length: int, w: int, b: int) -> Ints:
        require(w in (1, 2, 3, 4) and b in (2, 4, 8, 16), f"{group}: unknown shape of level")
        q = 64 // w
        block = 8 * b * q
        require(block <= 2048, f"{group}: the blocks are too long")
        blocks = length // block + 1
        words = self.part(f"{group}/digits", 8 * b * blocks)
        self.part(f"{group}/rank_directory", 32 * (2**w * (blocks // 29 + 1) + 1))
        self.part(f"{group}/select_samples", ceil_div(length, 2 ** (block.bit_length() + 3 - w)) + 1)
        digits = words[:, None] >> np.arange(0, q * w, w, dtype=np.uint64) & np.uint64(2**w - 1)
        return digits.ravel()[:length].astype(np.int64)

    def rrr(self, group: str, length: int, ones: int, size: int, compact: bool) -> Ints:
        require(length < 2**32 or not compact, f"{group}: too long to be compact")
        count = length // RRR_SUPERBLOCK + 1
        entries = self.part(f"{group}/rrr_superblocks", (1 if compact else 2) * (count + 1))
        pairs = entries.view("<u4" if compact else "<u8").tolist()
        stream = BitStream(self.part(f"{group}/rrr_blocks", size).tobytes())
        self.part(f"{group}/select_samples", ceil_div(length, 2**13) + 1)
        require(pairs[-2:] == [ones, 2 * size], f"{group}: wrong final pair")
        superblocks = []
        for s in range(count):
            before, place, after = pairs[2 * s : 2 * s + 3]
            require(8 * (place // 2) == stream.position, f"{group}: wrong superblock offset")
            if after - before in (0, RRR_SUPERBLOCK):
                superblocks.append(np.full(RRR_SUPERBLOCK, int(after > before)))
            else:
                superblocks.append(decode_superblock(stream, place % 2, compact))
        stream.finish()
        return np.concatenate(superblocks)[:length]

    def bitvector(self, group: str, description: list[Any], length: int) -> Ints:
        require(level_width(description) == 1, f"{group}: not a bitvector")
        return self.level(group, description, length)

    def unary(self, group: str, description: list[Any], count: int, universe: int) -> Ints:
        vector = self.bitvector(group, description, universe + 1 + count)
        require(vector.sum() == count and vector[0] == vector[-1] == 0, f"{group}: not a unary sequence")
        return np.flatnonzero(vector) - np.arange(count) - 1

    def wavelet(self, levels: list[list[Any]], length: int, width: int) -> Ints:
        require(sum(map(level_width, levels)) == width, "wavelet: the widths have the wrong sum")
        values, index = np.zeros(length, np.int64), np.arange(length)
        for description in levels:
            digits = self.level("wavelet", description, length)
            values = values << level_width(description) | digits[index]
            index = below(digits)[index]
        return values

    def dictionary(self, d: Json) -> list[Label]:
        if d["kind"] == "range":
            return list(range(d["first"], d["first"] + d["count"]))
        if d["kind"] == "elias_fano":
            shift = d["low_bits"]
            highs = self.unary("labels", d["high"], d["count"], ((d["last"] - d["first"]) >> shift) + 1)
            lows = self.packed("labels", d["count"], shift)
            return [d["first"] + (high << shift | low) for high, low in zip(highs.tolist(), lows)]
        require(d["kind"] == "front_coded", "labels: unknown kind of dictionary")
        stream = BitStream(self.part("labels/text", d["bytes"]).tobytes())
        self.part("labels/buckets", ceil_div(d["count"], 16))
        string = b""
        labels: list[Label] = []
        for _ in range(d["count"]):
            shared, added = stream.leb128(), stream.leb128()
            string = string[:shared] + stream.field(8 * added).to_bytes(added, "little")
            labels.append(string.decode())
        stream.finish()
        return labels

    # Section 5: the graph.

    def strip(self, strip: Json, n: int) -> list[tuple[int, int]]:
        """The source and the stored target of each edge."""
        first, stop = strip["first"], strip["stop"]
        if strip["cells"][0] == "regular" and self.manifest["format_version"] > 1:
            counts, sizes = np.array(strip["cells"][1]).T
            require((counts.sum(), counts @ sizes) == (n, strip["edges"]), "regular cells: wrong sums")
            sources = np.repeat(np.arange(n), np.repeat(sizes, counts))
        else:
            sources = self.unary("cells", strip["cells"], strip["edges"], n)
        targets = first + self.wavelet(strip["levels"], strip["edges"], bits(stop - first))
        require(np.all(targets < min(stop, n)), "wavelet: a target is outside its strip")
        return list(zip(sources.tolist(), targets.tolist()))

    def parentheses(self, description: list[Any], n: int) -> Ints:
        tiers = [ceil_div(2 * n, 512)]
        while tiers[-1] > 1:
            tiers.append(ceil_div(tiers[-1], 16))
        self.part("parentheses/minmax_leaves", 4 * tiers[0])
        self.part("parentheses/minmax_nodes", 4 * sum(tiers[1:]))
        return self.bitvector("parentheses", description, 2 * n)

    def forest(self, tree: Json, n: int) -> list[tuple[int | None, int]]:
        """The parent and the direction bit of each vertex."""
        parents: list[int | None] = []
        path: list[int] = []
        for bit in self.parentheses(tree["parentheses"], n).tolist():
            if bit:
                parents.append(path[-1] if path else None)
                path.append(len(parents) - 1)
            else:
                require(path, "parentheses: not balanced")
                path.pop()
        require(not path and parents.count(None) == tree["roots"], "parentheses: not the described forest")
        directions = tree["directions"]
        return list(zip(parents, self.bitvector("directions", directions, n) if directions else [0] * n))

    def strips_edges(self, structure: Json, n: int) -> list[tuple[int, int]]:
        edges = [edge for strip in structure["strips"] for edge in self.strip(strip, n)]
        if structure["popularity"]:
            vertex = np.argsort(below(self.level("popularity", structure["popularity"], n))).tolist()
            edges = [(source, vertex[stored]) for source, stored in edges]
        return edges

    def mutual_edges(self, structure: Json, n: int) -> list[tuple[int, int]]:
        edges = [edge for u, v in self.strips_edges(structure, n) for edge in ((u, v), (v, u))]
        if loops := structure["loops"]:
            edges += [(v, v) for v in self.unary("cells", loops["cells"], loops["edges"], n).tolist()]
        return edges

    def forest_edges(self, structure: Json, n: int) -> list[tuple[int, int]]:
        links = enumerate(self.forest(structure, n))
        return [(parent, v) if down else (v, parent) for v, (parent, down) in links if parent is not None]

    def index(self, index: Json, n: int, edges: list[tuple[int, int]]) -> None:
        """An index holds no edges of its own, so its parts are only passed."""
        group = f"index_{index['direction']}"
        self.part(f"{group}/lists", index["bytes"])
        self.packed(group, ceil_div(n, 16), bits(index["bytes"]))

    def edges(self, graph: Json) -> list[tuple[int, int]]:
        n, edges = graph["num_vertices"], []
        for structure in graph["structures"]:
            require(structure["kind"] in KINDS, "unknown kind of structure")
            edges += getattr(self, f"{structure['kind']}_edges")(structure, n)
        for index in graph["indexes"]:
            self.index(index, n, edges)
        require(len(edges) == graph["num_edges"], "wrong number of edges")
        return edges

    def kept(self, labels: list[Label], n: int) -> dict[Label, int]:
        self.packed("kept_order", len(labels), bits(len(labels)))
        return dict(zip(labels, self.packed("kept_vertices", len(labels), bits(n))))
