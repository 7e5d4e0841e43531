"""Views: some of a store's vertices and edges, served by wrapping the parts of its lists."""
