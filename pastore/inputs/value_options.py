"""The options `types`, `nulls` and `decimal`, checked."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from pastore._notices import shown
from pastore.columns.spelling import Spelling
from pastore.columns.type_names import value_type
from pastore.errors import InputError
from pastore.inputs.notices import option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.selection import checked_name


def named_types(options: ReadOptions) -> dict[str, str]:
    """The text of each type that `types` names."""
    types: object = options.types
    if types is None:
        return {}
    if not isinstance(types, Mapping):
        raise InputError(
            f"{option_name('types')} must be a dict from names of properties to types, not {shown(types)}"
        )
    texts = {checked_name(name): _as_text(given) for name, given in types.items()}
    for name, text in texts.items():
        try:
            value_type(text)
        except ValueError as error:
            raise InputError(f"{option_name('types')} has {shown(text)} for {shown(name)}; {error}") from None
    return texts


def _as_text(given: object) -> str:
    """Python's and NumPy's types stand for their names."""
    if given is str:
        return "string"
    if isinstance(given, type | np.dtype):
        with contextlib.suppress(TypeError):
            name = np.dtype(given).name
            return getattr(given, "__name__", name) if name == "object" else name
    return str(given)


def spelling_of(options: ReadOptions) -> Spelling:
    """What `nulls` and `decimal` say."""
    if options.decimal not in (None, ".", ","):
        raise InputError(f"{option_name('decimal')} must be ',' or '.', not {shown(options.decimal)}")
    given: object = () if options.nulls is None else options.nulls
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    words = list(given) if is_several and isinstance(given, Iterable) else [given]
    if not all(isinstance(word, str | Real) and not isinstance(word, bool) for word in words):
        raise InputError(f"{option_name('nulls')} must be a word or a list of words, not {shown(given)}")
    return Spelling(tuple(map(str, words)), options.decimal)
