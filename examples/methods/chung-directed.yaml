# One minus each value is an eigenvalue of Chung's Laplacian for directed graphs.
name: Chung
estimator: {name: teleport, damping: 0.95}
gmatrix: {name: centred, symmetric_part: true}
