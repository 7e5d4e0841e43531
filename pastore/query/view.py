"""The former names of `handle.py`."""

from pastore.query.handle import GraphHandle as View
from pastore.query.handle import queries_of, store_of

__all__ = ["View", "queries_of", "store_of"]
