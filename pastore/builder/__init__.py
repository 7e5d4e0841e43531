"""From a stream of edges to a published store, in bounded memory."""
