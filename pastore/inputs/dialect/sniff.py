"""The way in to all the guessing about a file. Sniffing reads only the file's beginning."""

from __future__ import annotations

from pastore.inputs.dialect.detect import binary_format, detect_format
from pastore.inputs.dialect.dimacs import sniff_dimacs
from pastore.inputs.dialect.json_lines import refuse_header, sniff_json_lines
from pastore.inputs.dialect.konect import sniff_konect
from pastore.inputs.dialect.matrix_market import sniff_matrix_market
from pastore.inputs.dialect.metis import sniff_metis
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Noting
from pastore.inputs.request import ReadRequest
from pastore.inputs.text.layout import Header


def sniff(
    file: InputFile, request: ReadRequest, header: Header | None = None, end_names: tuple[str, ...] = ()
) -> Noting[Dialect]:
    """The dialect of a file of edges. `header` and `end_names` are those of the source's earlier files."""
    # The sniffers that split fields load Numba, so they are imported only when they are needed.
    match request.options.format or detect_format(file):
        case "edgelist" | "csv" | "tsv":
            from pastore.inputs.dialect.edge_list import sniff_edge_list

            return (yield from sniff_edge_list(file, request, header, end_names))
        case "graphalytics":
            from pastore.inputs.dialect.graphalytics import sniff_graphalytics

            return (yield from sniff_graphalytics(file, request, header, end_names))
        case "adjlist":
            from pastore.inputs.dialect.adjacency import sniff_adjacency

            return sniff_adjacency(file.text, request.options)
        case "konect":
            return sniff_konect(file.text)
        case "mtx":
            return (yield from sniff_matrix_market(file.text, request))
        case "metis":
            return sniff_metis(file.text)
        case "dimacs":
            return sniff_dimacs(file.text)
        case "jsonl":
            dialect = sniff_json_lines(file.text, request)
            if request.options.header and not dialect.has_keys:
                refuse_header(file.text)
            return dialect
        case "npz" if binary_format(file) == "npy":
            # An archive of one array has been unwrapped.
            return Dialect(format="npy")
        case binary:
            return Dialect(format=binary)
