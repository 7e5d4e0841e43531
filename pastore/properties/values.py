"""The former home of these names, until their users have moved."""

from pastore.columns.values import PIECE_BYTES as PIECE_BYTES
from pastore.columns.values import Values as Values
from pastore.columns.values import arrow_type as arrow_type
from pastore.columns.values import concatenated
from pastore.columns.values import nulls_of as nulls_of
from pastore.columns.values import rows_in as rows_in
from pastore.columns.values import shape_of as shape_of
from pastore.columns.values import text_cuts as text_cuts

joined = concatenated
