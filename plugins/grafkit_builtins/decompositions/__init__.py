"""Built-in decompositions."""
