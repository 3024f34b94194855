"""Zinc in the flood plain of the Meuse, predicted at sites that are held out.

Usage: python meuse.py PATH/meuse.csv
"""

import sys

import numpy as np

import grafkit

soil = grafkit.read_table(sys.argv[1])
sites = grafkit.point_graph(np.column_stack([soil["x"], soil["y"]]))
zinc = np.log(soil["zinc"])
hidden = np.arange(len(zinc)) % 5 == 0

for name, covariates in (
    ("Position alone", None),
    ("With distance to the river", np.sqrt(soil["dist"])),
):
    fit = grafkit.krige(sites, np.where(hidden, np.nan, zinc), covariates)
    errors = (fit.predictions - zinc)[hidden]
    covered = np.mean(np.abs(errors) < 2 * fit.standard_errors[hidden])
    print(
        f"{name}: RMSE {np.sqrt(np.mean(errors**2)):.2f}, {covered:.0%} within two standard errors"
    )
