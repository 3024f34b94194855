"""Matrices as operators, and their products. Private."""
