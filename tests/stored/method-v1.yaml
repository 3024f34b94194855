version: 1
name: Diffusion map
description: Coordinates in which distance is diffusion distance after t steps.
symmetrize: mean
estimator: {name: mle, smooth: vertex}
basis: {name: bpf}
gmatrix: {name: centred, symmetric_part: false}
decomposition: {name: dense, k: 3, order: algebraic, tol: 1.0e-08}
reconstruction: {name: diffusion, t: 1.0}
