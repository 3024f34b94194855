version: 1
name: Cells
description: A quick approximation for large meshes and neighbour graphs.
estimator: mle
basis: cells
