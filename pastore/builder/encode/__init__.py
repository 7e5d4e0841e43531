"""From edges and values in scratch to the arrays of a store."""
