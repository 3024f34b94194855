version: 1
name: Fine cells
basis: {name: cells, size: 20, steps: 2}
