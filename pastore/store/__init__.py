"""A store as a graph: the description in its manifest, and a store that is open."""
