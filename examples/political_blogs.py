"""The two camps among political blogs in 2004, from their links alone.

Usage: python political_blogs.py PATH/polblogs.gml
"""

import sys

import grafkit

blogs = grafkit.read_graph(sys.argv[1]).largest_component()
print("Most linked to:", [blog for blog, _ in grafkit.pagerank(blogs).top(3)])
# Adamic and Glance recorded each blog's leaning in the attribute "value".
print(grafkit.compare(blogs, ["Laplacian", "Type-I", "Type-II"], truth="value").to_polars())
