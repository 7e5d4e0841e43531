"""Holds a store to the statements of the specifications that decoding alone does not test.

Each structure is decoded by the reference reader, encoded again by the specification's formulas, and compared
with its parts. So the indexes that only queries use are specified as exactly as the data.
"""

import json
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from math import comb, fsum, isclose, log2, prod
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from formats.reference_features import check_features, dimensions_of
from formats.reference_files import Json, bits, ceil_div, page_hashes, require, row_of, shard_of
from formats.reference_index import encode_index, pack
from formats.reference_reader import Graph, Reader, multiset
from formats.reference_structures import KINDS, RRR_BLOCK, RRR_SUPERBLOCK, Ints, Label, code_width

RAW = {"name": "bytes", "configuration": {"endian": "little"}}
GROUP_METADATA = {"zarr_format": 3, "node_type": "group", "attributes": {}}


def array_metadata(dtype: str, length: int, chunk: int, *row: int) -> Json:
    sharding = {"chunk_shape": [chunk, *row], "codecs": [RAW], "index_codecs": [RAW], "index_location": "end"}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [length, *row],
        "data_type": dtype,
        "chunk_grid": {
            "name": "regular",
            "configuration": {"chunk_shape": [ceil_div(length, chunk) * chunk, *row]},
        },
        "chunk_key_encoding": {"name": "default"},
        "fill_value": False if dtype == "bool" else 0,
        "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
    }


def check_layout(root: Path, manifest: Json) -> None:
    for name, array in manifest["arrays"].items():
        dtype, length, chunk = array["dtype"], array["length"], array["chunk"]
        metadata = json.loads((root / name / "zarr.json").read_bytes())
        expected = array_metadata(dtype, length, chunk, *row_of(manifest, name))
        if dimensions := dimensions_of(manifest, name):
            expected["dimension_names"] = dimensions
        require(metadata == expected, f"{name}: wrong metadata")
        if name != "checksums":
            group = json.loads(((root / name).parent / "zarr.json").read_bytes())
            require(group == GROUP_METADATA, f"{name}: wrong metadata in its group")
        item, chunks = np.dtype(dtype).itemsize * prod(row_of(manifest, name)), ceil_div(length, chunk)
        index = np.array([(i * chunk * item, chunk * item) for i in range(chunks)], "<u8")
        tail = bytes((chunks * chunk - length) * item) + index.tobytes()
        require(
            (root / shard_of(manifest, name)).read_bytes()[length * item :] == tail,
            f"{name}: wrong shard index",
        )


def identity(root: Path, manifest: Json) -> str:
    """The identity that a writer gives. Readers take it as given, so `check` does not ask for it."""
    graph = json.dumps(manifest["graph"], separators=(",", ":")).encode()
    if manifest["format_version"] > 1:
        arrays = {name: array for name, array in manifest["arrays"].items() if name != "checksums"}
        return xxhash.xxh64_hexdigest(graph + json.dumps(arrays, separators=(",", ":")).encode())
    hashes = [value for own in page_hashes(root, manifest).values() for value in own]
    return xxhash.xxh64_hexdigest(graph + np.array(hashes, "<u8").tobytes())


def leb128(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + leb128(value >> 7)


def common_prefix(a: bytes, b: bytes) -> int:
    return next((i for i, (x, y) in enumerate(zip(a, b)) if x != y), min(len(a), len(b)))


def code(y: int, m: int) -> int:
    if m <= 16:
        places = [bit for bit in range(m) if y >> bit & 1]
        return sum(comb(bit, i + 1) for i, bit in enumerate(places))
    low = 32 if m == RRR_BLOCK else 16
    high_part, low_part = divmod(y, 2**low)
    k, j = y.bit_count(), high_part.bit_count()
    earlier = sum(comb(m - low, i) * comb(low, k - i) for i in range(j))
    return earlier + code(high_part, m - low) * comb(low, k - j) + code(low_part, low)


def flagged_blocks(blocks: list[int]) -> dict[int, int]:
    """`T(x)` by block number, for those of a superblock's listed blocks that the rule flags."""
    candidates, saved = {}, 0
    for j, x in enumerate(blocks):
        y = (x ^ 2 * x) % 2**RRR_BLOCK
        saving = code_width(x.bit_count()) - code_width(y.bit_count()) - 4
        if y.bit_count() <= 16 and saving > 0:
            candidates[j] = y
            saved += saving
    return candidates if saved > 8 * ceil_div(len(blocks), 8) else {}


def compact_form(classes: list[int], masked: tuple[int, ...]) -> tuple[int, int, int]:
    """With masks for these classes: the bytes of masks and planes, the least class, and the planes."""
    listed = [k for k in classes if k not in masked] or [0]
    p = (max(listed) - min(listed)).bit_length()
    return 8 * len(masked) + p * ceil_div(len(listed), 8), min(listed), p


def encode_superblock(blocks: list[int], compact: bool) -> tuple[bytes, bool]:
    """Its bytes, and whether it has flagged blocks."""
    classes = [x.bit_count() for x in blocks]
    if sum(classes) in (0, RRR_SUPERBLOCK):
        return b"", False
    data, least, p = b"", 0, 6
    if compact:
        masked = min([(), (0,), (63,), (0, 63)], key=lambda masked: compact_form(classes, masked)[0])
        _, least, p = compact_form(classes, masked)
        data = pack([(least, 6), (0 in masked, 1), (63 in masked, 1), (p, 8)])
        data += pack([(k == constant, 1) for constant in masked for k in classes])
        blocks = [x for x in blocks if x.bit_count() not in masked]
    for place in range(p):
        data += pack([((x.bit_count() - least) >> place & 1, 1) for x in blocks])
    if flagged := flagged_blocks(blocks):
        data += pack([(j in flagged, 1) for j in range(len(blocks))])
        data += pack([(y.bit_count() - 1, 4) for y in flagged.values()])
    coded = [flagged.get(j, x) for j, x in enumerate(blocks)]
    return data + pack([(code(y, RRR_BLOCK), code_width(y.bit_count())) for y in coded]), bool(flagged)


def select_samples(starts: list[int], length: int, h: int) -> list[int]:
    return [bisect_right(starts, place) - 1 for place in range(0, length, 2**h)] + [len(starts) - 1]


def encode_wide(digits: Ints, w: int, b: int) -> dict[str, list[int]]:
    """The level's part of each array."""
    q = 64 // w
    block = 8 * b * q
    blocks = len(digits) // block + 1
    extended = np.append(digits, np.full(blocks * block - len(digits), 2**w - 1))
    fields = extended.astype(np.uint64).reshape(-1, q) << np.arange(0, q * w, w, dtype=np.uint64)
    starts, lines = [], []
    for d in range(2**w):
        rank = np.sum(extended < d) + np.append(0, np.cumsum(extended == d))
        for s in range(blocks // 29 + 1):
            start, *rest = rank[np.minimum(29 * s + np.arange(29), blocks) * block].tolist()
            starts.append(start)
            lines.append(pack([(start, 64)] + [(r - start, 16) for r in rest]))
    lines.append(pack([(blocks * block, 512)]))
    return {
        "digits": fields.sum(axis=1).tolist(),
        "rank_directory": np.frombuffer(b"".join(lines), "<u2").tolist(),
        "select_samples": select_samples(starts, len(digits), block.bit_length() + 3 - w),
    }


def summaries(vector: Ints, span: int) -> list[int]:
    numbers = []
    for start in range(0, len(vector), span):
        excess = np.cumsum(2 * vector[start : start + span] - 1)
        numbers += [excess[-1], excess.min(), np.sum(excess == excess.min()), excess.max()]
    return numbers


class Checker(Reader):
    def expect(self, name: str, items: Any) -> None:
        require(self.latest[name].tolist() == list(items), f"{name}: not what the specification gives")

    def wide(self, group: str, length: int, w: int, b: int) -> Ints:
        digits = super().wide(group, length, w, b)
        for name, items in encode_wide(digits, w, b).items():
            self.expect(f"{group}/{name}", items)
        return digits

    def rrr(self, group: str, length: int, ones: int, size: int, compact: bool) -> Ints:
        vector = super().rrr(group, length, ones, size, compact)
        filled = np.append(vector, np.zeros(RRR_SUPERBLOCK - length % RRR_SUPERBLOCK, np.int64))
        superblocks = (filled.reshape(-1, 64, RRR_BLOCK) << np.arange(RRR_BLOCK)).sum(axis=2).tolist()
        data, before = b"", 0
        pairs, zero_starts, one_starts = [], [], []
        for s, blocks in enumerate(superblocks):
            encoded, has_flags = encode_superblock(blocks, compact)
            pairs += [before, 2 * len(data) + has_flags]
            zero_starts.append(s * RRR_SUPERBLOCK - before)
            one_starts.append(length - ones + before)
            data += encoded
            before += sum(x.bit_count() for x in blocks)
        entries = np.array([*pairs, before, 2 * len(data)], "<u4" if compact else "<u8")
        self.expect(f"{group}/rrr_superblocks", entries.view("<u8").tolist())
        self.expect(f"{group}/rrr_blocks", data)
        self.expect(f"{group}/select_samples", select_samples(zero_starts + one_starts, length, 13))
        return vector

    def dictionary(self, d: Json) -> list[Label]:
        labels: list[Any] = super().dictionary(d)
        keys = [label.encode() for label in labels] if d["kind"] == "front_coded" else labels
        require(all(a < b for a, b in pairwise(keys)), "labels: not ascending")
        if d["kind"] == "front_coded":
            self.check_strings(keys)
        else:
            require(all(-(2**63) <= label < 2**63 for label in labels), "labels: not int64")
        if d["kind"] == "elias_fano":
            require(labels[:1] + labels[-1:] == [d["first"], d["last"]], "labels: wrong first or last")
        return labels

    def check_strings(self, strings: list[bytes]) -> None:
        text, buckets = bytearray(), []
        for i, string in enumerate(strings):
            require(len(string) <= 65536, "labels: a string is too long")
            shared = common_prefix(strings[i - 1], string) if i % 16 else 0
            if i % 16 == 0:
                buckets.append(len(text))
            text += leb128(shared) + leb128(len(string) - shared) + string[shared:]
        self.expect("labels/text", text)
        self.expect("labels/buckets", buckets)

    def strip(self, strip: Json, n: int) -> list[tuple[int, int]]:
        edges = super().strip(strip, n)
        require(edges and edges == sorted(edges), "a strip is empty or not sorted")
        return edges

    def parentheses(self, description: list[Any], n: int) -> Ints:
        require(description[0] == "wide", "parentheses: not a wide level")
        vector = super().parentheses(description, n)
        self.expect("parentheses/minmax_leaves", summaries(vector, 512))
        nodes, span = [], 512
        while span < len(vector):
            span *= 16
            nodes += summaries(vector, span)
        self.expect("parentheses/minmax_nodes", nodes)
        return vector

    def forest(self, tree: Json, n: int) -> list[tuple[int | None, int]]:
        forest = super().forest(tree, n)
        latest_child: dict[int | None, int] = {}
        for parent, bit in forest:
            require(parent is not None or not bit, "directions: a root's bit is set")
            require(bit >= latest_child.get(parent, 0), "directions: children are out of order")
            latest_child[parent] = bit
        return forest

    def kept(self, labels: list[Label], n: int) -> dict[Label, int]:
        kept = super().kept(labels, n)
        vertices = list(kept.values())
        require(len(set(vertices)) == len(labels) and all(v < n for v in vertices), "wrong kept vertices")
        order = np.argsort(vertices).tolist()
        self.expect("kept_order/packed", pack([(position, bits(len(labels))) for position in order]))
        return kept

    def strips_edges(self, structure: Json, n: int) -> list[tuple[int, int]]:
        strips = structure["strips"]
        bounds = [0, *(strip[end] for strip in strips for end in ("first", "stop")), n]
        require(len(strips) <= 256 and bounds == sorted(bounds), "the strips overlap or are too many")
        labelled = self.manifest["graph"]["labelled"]
        require(not (labelled and structure["popularity"]), "a labelled store has a popularity level")
        for strip in (strip for strip in strips if strip["cells"][0] == "regular"):
            runs = strip["cells"][1]
            require(len(runs) <= 1024 and all(count >= 1 for count, _ in runs), "regular cells: wrong runs")
            require(
                len(strips) == 1 and strip["levels"] and n <= 8 * strip["edges"], "regular cells: not allowed"
            )
        return super().strips_edges(structure, n)

    def mutual_edges(self, structure: Json, n: int) -> list[tuple[int, int]]:
        graph, edges = self.manifest["graph"], super().mutual_edges(structure, n)
        require(graph["directed"], "an undirected store has mutual pairs")
        require(sum(len(held.get("strips", [])) for held in graph["structures"]) <= 240, "too many strips")
        require(not structure["loops"] or structure["loops"]["edges"] >= 1, "no loops, yet not null")
        pairs = edges[: 2 * sum(strip["edges"] for strip in structure["strips"]) : 2]
        require(all(u > v for u, v in pairs), "a pair is not stored from its larger end")
        return edges

    def index(self, index: Json, n: int, edges: list[tuple[int, int]]) -> None:
        super().index(index, n, edges)
        for name, data in encode_index(index, n, edges).items():
            self.expect(f"index_{index['direction']}/{name}", data)

    def edges(self, graph: Json) -> list[tuple[int, int]]:
        n, m = graph["num_vertices"], graph["num_edges"]
        kinds = [structure["kind"] for structure in graph["structures"]]
        require(
            kinds == [kind for kind in KINDS if kind in kinds], "the structures repeat or are out of order"
        )
        require(("forest" in kinds) == (n > 0 and not graph["labelled"]), "a tree is missing or stray")
        allowed = [[], ["out"], ["in"], ["out", "in"]] if graph["directed"] else [[], ["both"]]
        require([index["direction"] for index in graph["indexes"]] in allowed, "wrong set of indexes")
        edges = super().edges(graph)
        if graph["labelled"] and not graph["directed"]:
            require(all(u >= v for u, v in edges), "an edge's source is less than its target")
        if graph["deduplicated"]:
            require(len(multiset(edges, graph["directed"])) == m, "an edge is repeated")
        entropy = fsum(d * log2(m / d) for d in Counter(v for _, v in edges).values())
        require(isclose(graph["degree_entropy"], entropy, rel_tol=1e-9, abs_tol=1e-9), "wrong degree entropy")
        if graph["out_regular"] is not None:
            degrees = Counter(Counter(u for u, _ in edges).values())
            require(degrees[graph["out_regular"]] >= n - 1, "not out-regular")
        return edges


def check(path: str | Path) -> Graph:
    """Read a store, and raise `FormatError` unless it is valid."""
    checker = Checker(path)
    check_layout(checker.root, checker.manifest)
    check_features(checker.manifest)
    return checker.graph()
