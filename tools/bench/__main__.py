"""Measure pastore and its peers, check that their answers agree, and print the targets and tables."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from tools.bench import (
    documents,
    first_minute,
    graphs,
    index,
    learning,
    order,
    payments,
    payments_graph,
    peers,
    properties,
    remote,
    report,
    short_calls,
    sizes,
    summary,
    targets,
    views,
)
from tools.bench.contenders import Pastore

PARTS = (
    "targets",
    "index",
    "properties",
    "peers",
    "sizes",
    "remote",
    "learning",
    "first-minute",
    "short-calls",
    "payments",
    "views",
    "order",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--graphs", nargs="+", choices=graphs.NAMES, default=graphs.PUBLISHED)
    parser.add_argument(
        "--rounds",
        type=int,
        default=15,
        help="of timing; the peers, views and the order take a third, and the algorithms a fifth",
    )
    parser.add_argument("--scratch", default=".", help="a folder on disk with 10 GB free")
    parser.add_argument("--write", action="store_true", help="also put the tables and the plot into the docs")
    arguments = parser.parse_args()
    keys = [key for key in arguments.graphs if key.startswith("pa") or graphs.DATA.is_dir()]
    if keys != arguments.graphs:
        print(f"The real graphs are left out, as {graphs.DATA} is absent.")

    def publish(name: str, text: str) -> None:
        documents.publish(name, text, arguments.write)

    def scratch() -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(dir=Path(arguments.scratch).resolve())

    publish("machine", documents.machine())
    with scratch() as folder:
        # So that no build that is timed compiles a kernel.
        csv = Path(folder, "small.csv")
        graphs.generate("small", 20_000, 8).write_csv(csv)
        with csv.open("a") as file:
            file.write("0,1\n1,20001\n20000,20001\n")
        for labelled in (True, False):
            Pastore(csv, "size", labelled, index="both")
    if "targets" in arguments.parts:
        measured = {}
        for key in (key for key in keys if key in ("pa", "cnr")):
            with scratch() as folder:
                edges = graphs.load(key)
                place = Path(folder)
                measured[key] = [
                    *targets.query_targets(edges, place, arguments.rounds),
                    *targets.build_targets(edges, place, arguments.rounds),
                ]
                if key == "pa":
                    measured[key] += targets.startup_targets(place, arguments.rounds)
        report.print_targets("the strips", measured)
    if "index" in arguments.parts:
        measured = {}
        for key in (key for key in keys if key in graphs.PUBLISHED):
            with scratch() as folder:
                measured[key] = list(index.index_targets(graphs.load(key), Path(folder), arguments.rounds))
        report.print_targets("the index", measured)
    if "properties" in arguments.parts:
        with scratch() as folder:
            edges = graphs.load("pa")
            place = Path(folder)
            properties.warm_up(place)
            parts = properties.edge_targets, properties.feature_targets
            of_columns = [target for part in parts for target in part(edges, place, arguments.rounds)]
            publish("properties", report.figures_table({"pa": of_columns}))
            publish("weighted-load", properties.load_table(edges, place))
        report.print_targets("properties", {"pa": of_columns})
    if "peers" in arguments.parts:
        results = {}
        rounds = max(arguments.rounds // 3, 1)
        for key in keys:
            with scratch() as folder:
                results[key] = peers.compare(graphs.load(key), Path(folder), rounds)
            is_published = arguments.write and key in graphs.PUBLISHED
            documents.publish(f"peers-{key}", report.peers_table(results[key]), is_published)
        if results.keys() & graphs.PUBLISHED:
            publish("rounds", f"The queries here were timed in {rounds} rounds.")
        if arguments.write:
            report.plot(results, documents.BENCHMARKS.with_name("size-and-time.png"))
    if "sizes" in arguments.parts:
        with scratch() as folder:
            publish("sizes", report.sizes_table(sizes.measure_sizes(Path(folder))))
            by_graph, size_targets = sizes.graphs_table(Path(folder))
            publish("graph-sizes", by_graph)
        report.print_targets("size", {"Bits an edge": size_targets})
    if "remote" in arguments.parts:
        with scratch() as folder:
            costs, remote_targets = remote.remote_table(graphs.load("pa"), Path(folder))
            publish("remote", costs)
        report.print_targets("a remote store with an index", {"pa": remote_targets})
    if "learning" in arguments.parts:
        with scratch() as folder:
            edges, weights, store = learning.prepare(graphs.load("pa"), Path(folder))
            samples, sampling_targets = learning.sampling(edges, store, arguments.rounds)
            publish("sampling", samples)
            analyses, analysis_targets = learning.analysis(
                edges, weights, store, max(arguments.rounds // 5, 1)
            )
            publish("algorithms", analyses)
        report.print_targets("sampling and the algorithms", {"pa": sampling_targets + analysis_targets})
    if "first-minute" in arguments.parts:
        publish("first-minute", first_minute.first_minute_table())
        with scratch() as folder:
            programs = first_minute.install(Path(folder, "environment"))
            processes, start_targets = first_minute.installed_table(programs, Path(folder), arguments.rounds)
            publish("installed", processes)
        report.print_targets("a new installation", {"Ratio": start_targets})
    if "short-calls" in arguments.parts:
        with scratch() as folder:
            edges = graphs.load("pa")
            place = Path(folder)
            of_calls = list(short_calls.call_targets(edges, place, arguments.rounds))
            of_calls.append(short_calls.weight_target(edges, place, max(arguments.rounds // 5, 1)))
        report.print_targets("short calls", {"pa": of_calls})
        publish("short-calls", report.figures_table({"pa": of_calls}))
    if "payments" in arguments.parts:
        with scratch() as folder:
            compared, of_labels = payments.measure(payments_graph.generate(), Path(folder), arguments.rounds)
        report.print_targets("labels, ids and values", {"Payments": of_labels})
        publish("payments", compared)
        publish("labels", report.figures_table({"Payments": of_labels}))
    if "views" in arguments.parts:
        rounds = max(arguments.rounds // 3, 1)
        with scratch() as folder:
            of_ranges = views.without_index(graphs.load("pa"), Path(folder), rounds)
            of_filters = views.with_indexes(payments_graph.generate(), Path(folder), rounds)
        report.print_targets("views without an index", {"pa": of_ranges})
        report.print_targets("views with indexes", {"Payments": of_filters})
        publish("views-pa", report.figures_table({"pa": of_ranges}))
        publish("views-payments", report.figures_table({"Payments": of_filters}))
    if "order" in arguments.parts:
        rounds = max(arguments.rounds // 3, 1)
        with scratch() as folder:
            of_order, of_filters = order.measure(payments_graph.generate(), Path(folder), rounds)
        report.print_targets("the order", {"Payments": of_order})
        report.print_targets("views with an order", {"Payments": of_filters})
        publish("order", report.figures_table({"Payments": of_order}))
    if arguments.write:
        summary.write_readme()


if __name__ == "__main__":
    main()
