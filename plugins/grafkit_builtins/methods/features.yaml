version: 1
name: Features
description: Linear functions of the vertices' features that the graph keeps smooth.
estimator: mle
basis: {name: features, m: 64, or_ties: true}
