"""Fields of varied widths, against one long Python integer."""

import numpy as np

from pastore.external.scratch import Scratch
from pastore.succinct.varied import VariedWriter


def test_writers_join_at_any_bit(tmp_path):
    random = np.random.default_rng(0)
    scratch = Scratch(tmp_path)
    whole = VariedWriter(scratch.column)
    expected = 0
    size = 0
    for count in [0, 1, 1, 2, 3, 0, 50, 200]:
        part = VariedWriter(scratch.column)
        for widths in random.integers(64, size=(2, count)):
            values = random.integers(2**63, size=count) >> (63 - widths)
            part.add(values, widths)
            for value, width in zip(values.tolist(), widths.tolist()):
                expected |= value << size
                size += width
        whole.extend(part.bits())
    column = whole.finish()
    assert column.read(0, len(column)).tobytes() == expected.to_bytes((size + 7) // 8, "little")
