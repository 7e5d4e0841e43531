import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pastore.external.context import Context
from pastore.external.dealing import Cuts, deal, even_bounds
from pastore.external.progress import Progress
from pastore.external.scratch import Scratch
from pastore.external.sorter import Packing
from tests.oracles import INT64_MIN, int64s


@given(st.lists(int64s | st.integers(0, 9), max_size=40), st.sets(int64s | st.integers(0, 9), min_size=1))
def test_a_key_goes_to_the_last_bucket_that_starts_at_or_before_it(keys, cuts):
    keys, cuts = np.array([*keys, *cuts], np.int64), np.array(sorted(cuts - {INT64_MIN} | {5}))
    assert np.array_equal(Cuts(cuts).numbers(keys), cuts.searchsorted(keys, "right"))


def test_buckets_are_even_and_follow_on_from_each_other(tmp_path):
    context = Context(Scratch(tmp_path), 100_000, 2, Progress(), grain=5000)
    random = np.random.default_rng(0)
    keys, others = (
        (10**6 * random.random(50_000) ** 2).astype(np.int64),
        random.integers(1 << 60, size=50_000),
    )
    bounds = even_bounds(range(10**6), len(keys), lambda _: keys[:5000], context)
    parts = np.array_split(np.arange(len(keys)), 3)
    buckets = deal(lambda at: [(keys[at], [keys[at], others[at]])], parts, bounds, Packing(20, 60), context)
    assert len(buckets) == 10 and all(4000 < len(bucket) < 6000 for bucket in buckets)
    found = [np.concatenate(list(bucket.sorted(context)), axis=1) for bucket in buckets]
    assert all(
        int(own[0, 0]) in bucket.keys and int(own[0, -1]) in bucket.keys
        for own, bucket in zip(found, buckets)
    )
    assert np.array_equal(
        np.concatenate(found, axis=1), np.stack([keys, others])[:, np.lexsort((others, keys))]
    )
    assert not list(tmp_path.iterdir())
