version: 1
name: Landmarks
description: A quick approximation for many points, with no neighbour search.
estimator: mle
basis: {name: landmarks, m: 1000, or_ties: true}
