# Where one handwritten digit gives way to the next.
version: 1
input: demo:digits
similarity: gaussian
task: {name: changepoints, count: 9}
output: [changes.csv, changes.png]
