"""Predicting links from the GraField."""
