"""The pass over a build's input: its edges and values go to scratch, and its vertices are numbered."""
