"""Columns of values for edges and vertices: their way into id order, their encodings, and reading them."""
