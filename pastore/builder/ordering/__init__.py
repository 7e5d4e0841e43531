"""Writing the order of an index: each list sorted by some edge properties."""
