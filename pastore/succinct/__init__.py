"""Succinct structures: their layouts, writers, queries and checks. They know no files."""
