"""All that is known of a property's type before its values are read, and which of it counts first."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from pastore.columns.casting import as_kind, common_kind
from pastore.columns.given import Given
from pastore.columns.kind import STRING, Kind
from pastore.columns.places import UnfitError
from pastore.columns.retyping import as_type
from pastore.columns.spelling import Spelling
from pastore.columns.text import Reading
from pastore.columns.type_names import ValueType
from pastore.columns.values import Values, nulls_of
from pastore.properties.untyped import QUOTED, Candidates


class Existing(NamedTuple):
    """The kind of a stored property, which new values join."""

    kind: Kind
    may_widen: bool = False
    """Whether values that do not fit give the column a wider kind. Otherwise they are an error."""


@dataclass(frozen=True)
class Intent:
    """The user's type comes first, then the store's, then the format's, and last the heading's."""

    spelling: Spelling = field(default_factory=Spelling)
    named: ValueType | None = None
    is_recalled: bool = False
    """Whether `named` was given for an earlier input, whose times may have had another format."""
    existing: Existing | None = None
    headed: tuple[Kind, ...] = ()
    """The kinds that the heading of the current table names."""
    quotes_values: bool = False
    """Whether that table has only strings for times and decimals."""

    @property
    def start(self) -> Kind | None:
        """The kind that the column has if it gets no value."""
        if self.named:
            return self.named.kind
        return self.existing.kind if self.existing else None

    def candidates(self, given: Given) -> Candidates | None:
        """What the given strings may turn out to be, or None if that is known now."""
        if self.quotes_values and not given.untyped and self.start is None:
            return QUOTED
        if not given.untyped or self.named or self._declared(given):
            return None
        if self.existing is None:
            return Candidates.headed(self.headed)
        kind, may_widen = self.existing
        return Candidates.widening(kind) if may_widen and not kind.is_text else None

    def _declared(self, given: Given) -> Kind | None:
        """What the fields are for certain. Beside stored durations, only a heading tells their unit."""
        if self.headed == (STRING,):
            return STRING
        if self.existing and len(self.headed) == 1 and self.headed[0].family == "timedelta":
            return self.headed[0]
        return given.declared

    def read(self, values: Values, given: Given) -> Reading:
        """The `values` of `given` in the kind that they are to have, where there are no `candidates`."""
        if self.named:
            return self._as_named(values, self.named)
        declared = self._declared(given) if given.untyped and values.is_text else None
        if self.existing is None:
            return self._parsed(values, declared) if declared else Reading(values)
        kind, may_widen = self.existing
        try:
            if given.untyped and values.is_text:
                has_own_unit = declared is not None and declared.family == kind.family == "timedelta"
                found = self._parsed(values, declared if declared and has_own_unit else kind)
                return found._replace(values=_fitted(found.values, kind))
            return Reading(_fitted(values, kind))
        except UnfitError:
            if not may_widen or not common_kind(kind, declared or values.kind):
                raise
        return self._parsed(values, declared) if declared else Reading(values)

    def _parsed(self, fields: Values, kind: Kind) -> Reading:
        return as_type(fields, ValueType(kind), self.spelling.decimal)

    def _as_named(self, values: Values, named: ValueType) -> Reading:
        try:
            return as_type(values, named, self.spelling.decimal)
        except UnfitError as error:
            if not (self.is_recalled and named.format):
                raise
            try:
                return as_type(values, named._replace(format=None))
            except UnfitError:
                raise error from None

    def final_kind(self, found: Kind) -> Kind:
        """The kind that also holds the stored values, where the user has not settled it."""
        if self.existing is None or (self.named and not self.named.is_open):
            return found
        return common_kind(self.existing.kind, found) or found


def _fitted(values: Values, kind: Kind) -> Values:
    return nulls_of(kind, len(values)) if values.nulls == len(values) else as_kind(values, kind)
