version: 1
name: Newman
description: Plain eigenvectors of the modularity matrix.
estimator: mle
basis: indicator
gmatrix: newman
