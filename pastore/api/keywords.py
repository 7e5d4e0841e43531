"""Spreading records of options out as the keywords of a public function."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable
from inspect import Parameter
from typing import TypeVar

from pastore._options import Option, options_of

Result = TypeVar("Result")
_DOCSTRING_WIDTH = 104


def with_keywords(
    positional: str = "", first: str = ""
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Let callers give the options of each keyword-only parameter, which is a record, one by one.

    `positional` names the options that may also be given by position. `first` names those that lead the
    keywords; the others follow as they are declared. The function's docstring must end with its `Args:`.
    Type checkers and editors read the outcome in `pastore/__init__.pyi`.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        declared = inspect.signature(function)
        own = [each for each in declared.parameters.values() if each.kind is not Parameter.KEYWORD_ONLY]
        records = {
            each.name: function.__globals__[each.annotation]
            for each in declared.parameters.values()
            if each.kind is Parameter.KEYWORD_ONLY
        }
        by_name = {option.name: option for record in records.values() for option in options_of(record)}
        options = [by_name[name] for name in dict.fromkeys([*positional.split(), *first.split(), *by_name])]
        spread = [_parameter(option, option.name in positional.split()) for option in options]
        signature = declared.replace(parameters=own + spread)

        @functools.wraps(function)
        def call(*arguments: object, **keywords: object) -> Result:
            try:
                bound = signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            bound.apply_defaults()
            given = bound.arguments
            filled = {name: _fill(record, given) for name, record in records.items()}
            return function(*(given[each.name] for each in own), **filled)

        vars(call)["__signature__"] = signature
        call.__annotations__ = {each.name: each.annotation for each in own + spread}
        call.__doc__ = inspect.cleandoc(function.__doc__ or "") + _described(options)
        return call

    return decorate


def _parameter(option: Option, is_positional: bool) -> Parameter:
    kind = Parameter.POSITIONAL_OR_KEYWORD if is_positional else Parameter.KEYWORD_ONLY
    return Parameter(option.name, kind, default=option.default, annotation=option.annotation)


def _fill(record: type, given: dict[str, object]) -> object:
    return record(**{field.name: given[field.name] for field in dataclasses.fields(record)})


def _described(options: Iterable[Option]) -> str:
    wrapper = textwrap.TextWrapper(_DOCSTRING_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return "".join("\n" + wrapper.fill(_meaning(option)) for option in options)


def _meaning(option: Option) -> str:
    text = f"{option.name}: {option.meaning}"
    if option.flag.choices:
        quoted = ", ".join(f'"{choice}"' for choice in option.flag.choices)
        text += f" One of {quoted}."
    return text
