"""Builds and cold queries of graphs that are larger than their memory budget. Linux only."""
