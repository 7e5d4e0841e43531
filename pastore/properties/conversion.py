"""The former home of these names, until their users have moved."""

from pastore.columns.casting import as_kind as as_kind
from pastore.columns.conversion import cut as cut
from pastore.columns.conversion import to_values as to_values
from pastore.columns.places import UnfitError as UnfitError
