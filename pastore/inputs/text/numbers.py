"""The former home of these names, until their users have moved."""

from pastore.columns.numbers import CANONICAL as CANONICAL
from pastore.columns.numbers import LOOSE as LOOSE
from pastore.columns.numbers import WHOLE_FLOAT as WHOLE_FLOAT
from pastore.columns.numbers import WORD as WORD
from pastore.columns.numbers import parse_integers as parse_integers
