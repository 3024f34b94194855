"""Where to draw each vertex."""
