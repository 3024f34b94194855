version: 1
name: PageRank
description: Singular functions of the walk with restarts. Keeps directions.
estimator: {name: teleport, damping: 0.85}
basis: bpf
