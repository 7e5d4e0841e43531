"""Handing memory from one running thread to another, through a word that says where it is."""

from __future__ import annotations

from pastore.native.ir import Builder, Context, Value
from pastore.native.jit import Primitive
from pastore.native.types import Words


@Primitive[[Words, int, int], None]
def publish(context: Context, builder: Builder, words: Value, index: Value, value: Value) -> None:
    """Store a word. A thread that gets it from `load_published` sees all that this thread wrote before."""
    builder.store_atomic(value, builder.gep(words, [index]), "release", 8)


@Primitive[[Words, int], int]
def load_published(context: Context, builder: Builder, words: Value, index: Value) -> Value:
    return builder.load_atomic(builder.gep(words, [index]), "acquire", 8)
