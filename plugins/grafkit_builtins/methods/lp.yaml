version: 1
name: LP
description: A fast, smooth approximation for vertices that have an order, such as time.
estimator: mle
basis: {name: lp, m: 15}
