"""Text, sheets or records as a grid of cells: numbers, dates and words."""
