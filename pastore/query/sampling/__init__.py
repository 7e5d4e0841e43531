"""Random subgraphs and walks. They speak in indices, and work over any store."""
