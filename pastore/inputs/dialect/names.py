"""What the names of columns say."""

from pastore.inputs.columns import named_ends

__all__ = ["named_ends"]
