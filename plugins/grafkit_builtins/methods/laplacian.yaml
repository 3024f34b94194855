version: 1
name: Laplacian
description: Eigenfunctions of the normalised Laplacian.
estimator: mle
basis: bpf
