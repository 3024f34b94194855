version: 1
name: Good-Turing
description: Regularised Laplacian with Simple Good-Turing degrees.
estimator: {name: good-turing, variant: simple, smooth: vertex}
basis: bpf
