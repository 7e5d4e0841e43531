import numpy as np
import pytest

from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.properties.weights import Weights, read_weights, weights_at
from pastore.query.handle import store_of
from tests.stores import built


@kernel
def _read(address, positions, out):
    read_weights(weights_at(address), pointer_to(positions, 0), len(positions), out)


@pytest.mark.parametrize(
    "dtype", ["bool", "int8", "uint8", "int64", "uint64", "float16", "float32", "float64"]
)
@pytest.mark.parametrize("distinct", [3, 1 << 20])
def test_kernels_read_every_encoding_as_floats(dtype, distinct):
    random, count = np.random.default_rng(0), 3000
    pool = random.integers(256, size=8 * min(distinct, count), dtype=np.uint8).view(
        dtype if dtype != "bool" else "u1"
    )
    values = random.choice(pool[:distinct], count).astype(dtype)
    with built([(0, 1)] * count, edge_properties={"w": values}) as g, np.errstate(invalid="ignore"):
        weights, positions = Weights(store_of(g).edge_columns["w"]), random.integers(count, size=1500)
        _read(weights.address, positions, (found := np.empty(1500)).ctypes.data)
        assert np.array_equal(found, values.astype(float)[positions], equal_nan=True)
