"""Rows as points: preparing them, describing their clusters, and mapping them."""
