"""Conditions in text, as `--where` takes them. The text is parsed, and nothing in it is ever run.

    condition = all {"or" all}
    all       = one {"and" one}
    one       = "not" one | "(" condition ")" | name test
    test      = operator value | ["not"] "in" "(" [value {"," value}] ")" | "is" ["not"] "null"

A name or a value is a word, or any text in quotes. A value is read by the type of its column.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from pastore.properties.layout import ColumnLayout, stored_name
from pastore.query.conditions.comparisons import comparison, membership, null_test
from pastore.query.conditions.formulas import Formula, Operator, joined, negated

_OPERATORS: dict[str, Operator] = {
    "==": "==",
    "=": "==",
    "!=": "!=",
    "<>": "!=",
    "<": "<",
    "<=": "<=",
    ">": ">",
    ">=": ">=",
}
_TOKEN = re.compile(
    r"""(?P<quoted>'(?:[^']|'')*+'|"(?:[^"]|"")*+"|`(?:[^`]|``)*+`)"""
    r"""|(?P<sign>[=!<>]+|[(),&|])|(?P<word>[^\s=!<>(),&|'"`]+)|(?P<unclosed>\S)"""
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,400}")
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,9})?|inf|infinity|nan)", re.IGNORECASE)
_BOOLEANS = {"true": True, "false": False}
_DEEPEST = 50


class _Token(NamedTuple):
    sort: str
    """One of "quoted", "sign", "word" and "end"."""
    text: str


def parsed(text: str, columns: Mapping[str, ColumnLayout]) -> Formula:
    """Raises ValueError, which quotes the text, for any fault in it."""
    try:
        return _Parser(_tokens(text), columns).whole()
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"in the condition {text!r}: {error}") from None


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for found in _TOKEN.finditer(text):
        piece = found[0]
        if found.lastgroup == "unclosed":
            raise ValueError(f"the quote {piece} is never closed")
        if found.lastgroup == "quoted":
            piece = piece[1:-1].replace(2 * piece[0], piece[0])
        tokens.append(_Token(str(found.lastgroup), piece))
    return [*tokens, _Token("end", "")]


class _Parser:
    def __init__(self, tokens: list[_Token], columns: Mapping[str, ColumnLayout]) -> None:
        self._tokens = tokens
        self._at = 0
        self._columns = columns

    def whole(self) -> Formula:
        formula = self._condition(0)
        if self._next.sort != "end":
            raise self._expected("`and`, `or` or the end", "; text with spaces or signs needs quotes")
        return formula

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _takes(self, keyword: str) -> bool:
        """Pass over a keyword or a sign, if it comes next."""
        is_next = self._next.sort != "quoted" and self._next.text.lower() == keyword
        self._at += is_next
        return is_next

    def _require(self, keyword: str) -> None:
        if not self._takes(keyword):
            raise self._expected(f"`{keyword}`")

    def _expected(self, what: str, hint: str = "") -> ValueError:
        found = "the end" if self._next.sort == "end" else repr(self._next.text)
        return ValueError(f"expected {what}, but found {found}{hint}")

    def _text(self, what: str) -> str:
        token = self._next
        if token.sort not in ("word", "quoted"):
            raise self._expected(what)
        self._at += 1
        return token.text

    def _condition(self, depth: int) -> Formula:
        choices = [self._all(depth)]
        while self._takes("or"):
            choices.append(self._all(depth))
        return joined("|", *choices)

    def _all(self, depth: int) -> Formula:
        demands = [self._one(depth)]
        while self._takes("and"):
            demands.append(self._one(depth))
        return joined("&", *demands)

    def _one(self, depth: int) -> Formula:
        if depth > _DEEPEST:
            raise ValueError(f"it nests more than {_DEEPEST} deep")
        if self._takes("not"):
            return negated(self._one(depth + 1))
        if self._takes("("):
            formula = self._condition(depth + 1)
            self._require(")")
            return formula
        name = self._text("the name of a property")
        return self._test(self._columns[stored_name(name, self._columns, "edge property")])

    def _test(self, column: ColumnLayout) -> Formula:
        for sign, operator in _OPERATORS.items():
            if self._takes(sign):
                return comparison(column, operator, self._value(column))
        if self._takes("is"):
            is_negated = self._takes("not")
            self._require("null")
            test = null_test(column)
        else:
            is_negated = self._takes("not")
            if not self._takes("in"):
                raise self._expected("`in`" if is_negated else "one of == != < <= > >=, `in` or `is`")
            test = membership(column, self._values(column))
        return negated(test) if is_negated else test

    def _values(self, column: ColumnLayout) -> list[object]:
        self._require("(")
        if self._takes(")"):
            return []
        values = [self._value(column)]
        while self._takes(","):
            values.append(self._value(column))
        self._require(")")
        return values

    def _value(self, column: ColumnLayout) -> object:
        """Text that is no value of the column's type stays text, for the comparison to refuse."""
        if self._takes("null"):
            raise ValueError("nothing compares with a null, so use `is null`, or quotes for the word")
        text = self._text("a value")
        kind = column.kind
        if kind.is_text or kind.is_temporal:
            return text
        if _INTEGER.fullmatch(text):
            return int(text)
        if _NUMBER.fullmatch(text):
            return Decimal(text)
        return _BOOLEANS.get(text.lower(), text) if kind.family == "bool" else text
