"""The former home of these names, until their users have moved."""

from pastore.columns.kind import STRING as STRING
from pastore.columns.text import printed

as_text = printed
