version: 1
name: Modularity
description: The modularity matrix against the degrees. Its values are the Laplacian's.
estimator: mle
basis: indicator
