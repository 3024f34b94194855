version: 1
name: Type-II
description: Regularised Laplacian that smooths the edges too, with Stein's tau.
estimator: {name: laplace, tau: stein, smooth: joint}
basis: bpf
