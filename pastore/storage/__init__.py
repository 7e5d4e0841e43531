"""Zarr arrays on disk: writing, checksums, publishing and mapping. This layer knows no graphs."""
