version: 1
name: Regularised features
estimator: {name: stein, smooth: joint}
basis: {name: features, m: 32}
