# pip install examples/mixture_partitioner, then: grafkit run analysis.yaml
version: 1
input: demo:karate
method: Type-II
task: {name: cluster, k: 2, partitioner: mixture}
output: clusters.csv
