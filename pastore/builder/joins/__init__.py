"""Checking that vertex tables and arrays reach the vertices that they are meant for. It changes no value."""
