version: 1
name: Diffusion map
description: Coordinates in which distance is diffusion distance after t steps.
estimator: mle
basis: bpf
reconstruction: {name: diffusion, t: 1}
