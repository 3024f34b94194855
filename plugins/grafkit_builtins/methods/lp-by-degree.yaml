version: 1
name: LP by degree
description: Smooth functions of the degree. Set basis.by for an attribute of your own.
estimator: mle
basis: {name: lp, m: 15, by: degree}
