# Who belongs together in Les Miserables.
version: 1
input: demo:lesmis
task: cluster
output: [communities.csv, communities.html]
