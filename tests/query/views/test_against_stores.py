"""A random stack of views answers every call as a store does that was built from the rows NumPy selects."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.query.views.calls import CHECKS, Case
from tests.query.views.every_store import KINDS, random_store
from tests.query.views.stacks import STEPS, random_stack

SIZES = [(30, 200), (70, 400), (6, 40), (40, 30)]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(
    steps=st.lists(st.sampled_from(STEPS), max_size=4),
    size=st.sampled_from(SIZES),
    seed=st.integers(0, 1 << 32),
)
def test_a_view_is_the_store_of_its_rows(kind, steps, size, seed):
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    with random_store(kind, *size, random) as store:
        view, rows = random_stack(steps, store, random)
        with rows.stored() as plain:
            # A view remembers some of what it finds, so any call must be able to come first.
            for at in random.permutation(len(CHECKS)):
                CHECKS[at](Case(store, view, plain, rows, random))
