"""Run the benchmarks beside their peers, and print Markdown tables.

Usage: python run.py [SUITE | SUITE.PART ...], as in `solvers reading` or `solvers.ranking`.
"""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.append(str(Path(__file__).parents[1]))

SUITES = (
    *("solvers", "bases", "neighbours", "reading", "communities", "points"),
    *("learning", "links", "changes", "monitors", "scale"),
)
PACKAGES = (
    "grafkit numpy scipy polars scikit-learn scikit-network igraph networkx ruptures "
    "changeforest networkit umap-learn scanpy implicit river dask"
)


def main(wanted):
    from helpers import DATA

    if unknown := {name.partition(".")[0] for name in wanted} - set(SUITES):
        sys.exit(f"No suite {unknown.pop()!r}. There are: {', '.join(SUITES)}.")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, ", end="")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES.split()))
    for name in wanted or SUITES:
        suite, _, only = name.partition(".")
        module = import_module(suite)
        for part in module.PARTS:
            if only not in ("", part.__name__):
                continue
            if part in getattr(module, "NEED_DATA", ()) and not DATA.is_dir():
                print(f"\nSkipped {suite}.{part.__name__}: set GRAFKIT_DATA to the data's folder.")
                continue
            with TemporaryDirectory() as scratch:
                part(Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1:])
