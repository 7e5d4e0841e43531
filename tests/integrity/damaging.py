"""Every file of one store under every kind of damage. Run as a child, it names each case before it starts."""

import contextlib
import random
import sys
from pathlib import Path

import numpy as np

import pastore
from tools.fuzz.originals import popular_edges

PAGE = 4096
KINDS = ["flip", "zero", "truncate", "extend", "delete", "swap", "replace"]


def build(kind, path, shift=0):
    """`shift` gives another graph of much the same sizes."""
    sources, targets = popular_edges()
    targets = (targets + shift) % 3000
    labels = np.cumsum(np.random.default_rng(shift).integers(1, 1 << 30, 3000))
    if kind == "strings":
        labels = np.array([f"page/{label}" for label in labels], object)
    options = {"labelled": False, "keep": labels[::9]} if kind == "unlabelled" else {}
    if options:
        # Leaves, so that the min-max tree has inner nodes and the parentheses are not one chain.
        sources, targets = np.append(sources, np.arange(500)), np.append(targets, np.arange(500) // 7)
    index = "both" if kind == "indexed" else None
    if kind == "properties":
        weights = np.ma.MaskedArray(np.sqrt(targets), sources % 9 == 0)
        options["edge_properties"] = {"weight": weights, "note": (sources * 9 + targets).astype(str)}
        options["vertex_properties"] = {"x": np.outer(labels, [1.0, 0.5, 3.0])}
        options["index_properties"], index = ["weight"], "in"
    pastore.build((labels[sources], labels[targets]), path, vertices=labels, index=index, **options).close()


def questions(graph):
    """Queries whose arguments come from the whole store."""
    vertices = graph.vertices()
    some, hub = vertices[::97], vertices[graph.in_degree().argmax()]
    named = np.arange(0, len(graph), 97)
    if not graph.labelled:
        named = graph.index_of(np.cumsum(np.random.default_rng(0).integers(1, 1 << 30, 3000))[::9])
    labels, linked = graph.label_of(named), some[graph.out_degree(some) > 0]
    return [
        lambda g: [g.vertices(), [g.num_vertices, g.num_edges]],
        lambda g: [ends for batch in g.edges() for ends in batch],
        lambda g: [g.degree(some), g.in_degree(hub)],
        lambda g: g.neighbors_batch(some, "all"),
        lambda g: g.sample_neighbors(some, 2, "in", seed=1),
        lambda g: [g.out_neighbors(hub), g.in_neighbors(hub), g.in_neighbor(hub, 5)],
        lambda g: [g.out_neighbor(linked, 0)],
        lambda g: [g.has_edge(some, hub), g.adjacent(hub, some), hub in g],
        lambda g: [g.index_of(labels), g.label_of(named)],
        lambda g: g.neighbors_batch(some, "in", edge_ids=True),
        lambda g: [column[:].tolist() for column in g.edge_properties.values()],
        lambda g: [column[vertices[::-1]] for column in g.vertex_properties.values()],
        lambda g: [
            a.tolist()
            for a in g.neighbors_batch(vertices, "in", properties=list(g.edge_properties)[:1])[2].values()
        ],
    ]


def damage(kind, name, whole, other, chance):
    """The new bytes of each file that changes, or None for one that goes."""
    data = whole[name]
    at = chance.randrange(len(data))
    page = at - at % PAGE
    if kind == "swap":
        siblings = [n for n in whole if Path(n).name == Path(name).name and whole[n] != data]
        sibling = max(
            siblings, key=lambda n: (len(whole[n]) == len(data), Path(n).parts[0] == Path(name).parts[0])
        )
        return {name: whole[sibling], sibling: data}
    return {
        name: {
            "flip": data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :],
            "zero": data[:page] + bytes(len(data[page : page + PAGE])) + data[page + PAGE :],
            "truncate": data[: chance.choice([0, at, len(data) - 1])],
            "extend": data + chance.choice([b"\0", b"\n", bytes(PAGE)]),
            "delete": None,
            "replace": other[name],
        }[kind]
    }


def check_report(path, changes, whole):
    problems = pastore.verify(path).problems
    for name, data in changes.items():
        array = name.partition("/c/0")[0].removesuffix("/zarr.json")
        found = [problem for problem in problems if problem.array == array]
        if name == "zarr.json" and not found:
            # Another store's manifest is whole in itself, and it is the other files that disagree.
            assert problems and b'"pastore"' in data
        elif "zarr.json" in changes and name != "zarr.json":
            assert problems
        else:
            assert found and all(array in problem.message for problem in found), problems
        if "/c/0" in name and array != "checksums":
            old, new = whole[name], (data or b"")[: len(whole[name])]
            changed = {
                at // PAGE for at in range(0, len(old), PAGE) if old[at : at + PAGE] != new[at : at + PAGE]
            }
            named = {page for problem in found for page in problem.pages}
            assert named == changed or "checksums/c/0" in changes, (named, changed)
    if not changes.keys() & {"zarr.json", "checksums/c/0"}:
        assert all(any(name.startswith(f"{problem.array}/") for name in changes) for problem in problems)


def check_reading(path, asked, answers, arrays):
    with contextlib.suppress(pastore.CorruptStoreError):
        pastore.open(path, verify="full").close()
        raise AssertionError('verify="full" opened it')
    with contextlib.suppress(pastore.CorruptStoreError), pastore.open(path) as graph:
        for question, expected in zip(asked, answers):
            with contextlib.suppress(pastore.CorruptStoreError):
                assert all(np.array_equal(*pair) for pair in zip(question(graph), expected, strict=True))
        for name, expected in arrays.items():
            with contextlib.suppress(pastore.CorruptStoreError):
                assert np.array_equal(graph.zarr[name][:], expected, equal_nan=True)


def read_files(path):
    return {
        str(file.relative_to(path)): file.read_bytes() for file in sorted(path.rglob("*")) if file.is_file()
    }


def put(path, contents):
    for name, data in contents.items():
        (path / name).unlink(missing_ok=True)
        if data is not None:
            (path / name).write_bytes(data)


def main(store_kind, folder):
    path, chance = folder / "g", random.Random(0)
    build(store_kind, path)
    build(store_kind, folder / "other", shift=1)
    whole, other = read_files(path), read_files(folder / "other")
    with pastore.open(path) as graph:
        asked = questions(graph)
        answers = [question(graph) for question in asked]
        arrays = {
            array: graph.zarr[array][:]
            for array, shard, _ in (name.partition("/c/0") for name in whole)
            if shard
        }
    for name in whole:
        for kind in KINDS:
            changes = damage(kind, name, whole, other, chance)
            if changes[name] == whole[name]:
                # Two stores may have a file in common, which is no damage.
                continue
            print(kind, name, flush=True)
            put(path, changes)
            check_report(path, changes, whole)
            touched = {
                array: items
                for array, items in arrays.items()
                if changes.keys() & {f"{array}/c/0", f"{array}/c/0/0"}
            }
            check_reading(path, asked, answers, arrays if "checksums" in touched else touched)
            put(path, {changed: whole[changed] for changed in changes})
    assert pastore.verify(path).ok


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
