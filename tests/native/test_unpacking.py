"""Eight bit fields at once, against Python's integers."""

import numpy as np

from pastore.native.jit import kernel
from pastore.native.lanes import counting_from, store_lanes
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array
from pastore.native.unpacking import fields_from


@kernel
def _unpack(address: int, bit: int, width: int, last: int, out: Int64Array) -> None:
    store_lanes(pointer_to(out, 0), 0, fields_from(address, counting_from(0) * width + bit, last))


def test_fields_of_every_width_at_every_alignment():
    memory = np.random.default_rng(0).integers(0, 256, 320, np.uint8)
    data = memory[-memory.ctypes.data % 64 :]
    whole = int.from_bytes(data.tobytes(), "little")
    out = np.empty(8, np.int64)
    for width in (*range(1, 57), 64):
        mask = (1 << width) - 1
        for start in range(0, 512, 8 if width == 64 else 3):
            count = 8 if start % 2 or start % 16 == 0 else 1 + start % 7
            last = data.ctypes.data + (start + count * width - 1) // 8
            _unpack(data.ctypes.data + start // 8, start % 8, width, last, out)
            expected = [whole >> start + lane * width & mask for lane in range(count)]
            assert [word & mask for word in out[:count].tolist()] == expected
