"""Predictions from values known at some vertices."""
