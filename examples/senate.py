"""When the US Senate changed, 1989 to 2000.

Usage: python senate.py PATH/senate.csv [PICTURE.png]
"""

import sys

import grafkit

votes = grafkit.read_table(sys.argv[1])

published = grafkit.lp_changepoints(votes)
print(f"The paper's procedure splits at row {published.indices[0]}, on {published.at[0]}.")

found = grafkit.changepoints(votes, count=5)
for row, day, movers in zip(found.indices, found.at, found.movers):
    print(f"Row {row:4}, {day}: most of all {movers[0]}")

if sys.argv[2:]:
    from grafkit.plot import plot_changes

    figure = plot_changes(found, votes).figure
    figure.set_size_inches(9, 4)
    figure.savefig(sys.argv[2], dpi=110)
