# Type-II regularisation, approximated by 15 polynomials along the vertex order.
name: Smooth and regularised
estimator: {name: laplace, tau: 1, smooth: joint}
basis: {name: lp, m: 15}
gmatrix: centred
decomposition: {name: auto, k: 3, order: algebraic, tol: 1.0e-8}
reconstruction: kl
