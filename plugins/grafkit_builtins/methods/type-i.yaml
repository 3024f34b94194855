version: 1
name: Type-I
description: Regularised Laplacian that smooths the degrees, with Stein's tau.
estimator: {name: laplace, tau: stein, smooth: vertex}
basis: bpf
