# The karate club without its weights, in three smooth coordinates.
version: 1
input: {path: "demo:karate", weight: none}
method:
  extends: Type-II
  estimator: {tau: 1}
  basis: {name: lp, m: 5}
task: {name: spectrum, k: 3}
output: coordinates.npz
