version: 1
extends: Type-II
name: Regularised features
basis: {name: features, m: 32}
