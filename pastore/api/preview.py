"""`pastore.preview`."""

from __future__ import annotations

from pastore._types import Source
from pastore.api.keywords import with_keywords
from pastore.inputs.options import ReadOptions
from pastore.inputs.preview.options import PreviewOptions
from pastore.inputs.preview.result import Preview
from pastore.inputs.preview.start import preview_source


@with_keywords()
def preview(source: Source, *, asked: PreviewOptions, reading: ReadOptions) -> Preview:
    """Show how `build` would read a source. Only its start is read, and nothing is written or logged.

    An iterator or a pipe loses the rows that were read, and a notice says so. An open file that can seek
    is put back where it stood.

    Args:
        source: Anything that `build` takes.
    """
    return preview_source(source, asked, reading)
