"""Graphs, their labels, and what all results share. Private."""
