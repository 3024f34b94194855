"""Changes within one Congress, from Voteview's long table of cast codes.

Usage: python voteview.py PATH/S109_votes.csv
"""

import sys
from dataclasses import replace

import numpy as np

import grafkit

codes = grafkit.read_table(sys.argv[1], pivot=("rollnumber", "icpsr", "cast_code"))
# Codes 1 to 3 are kinds of yea. Nays, absences and empty seats all count as "did not support".
votes = replace(codes, values=1.0 * np.isin(codes.values, [1, 2, 3]))
print(votes)
print(grafkit.changepoints(votes, count=2).to_polars())
