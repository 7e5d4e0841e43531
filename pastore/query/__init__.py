"""Queries over an open store."""
