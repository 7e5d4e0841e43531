"""An update numbers the old vertices around the new ones, as a build of all the edges does."""

import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from tests.stores import contents

names = st.text("abé", min_size=1, max_size=2)
pairs = st.tuples(names, names)


@settings(max_examples=20)
@given(st.lists(pairs, min_size=1, max_size=12), st.lists(pairs, min_size=1, max_size=2))
def test_new_strings_fall_among_the_old(old, new):
    old = [("aa", "ab"), ("b", "ba"), ("bb", "éa"), *old]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pastore.build(old + new, folder / "built").close()
        pastore.build(old, folder / "updated").close()
        pastore.update(folder / "updated", add_edges=new).close()
        assert contents(folder / "updated") == contents(folder / "built")
