# pip install examples/haar_basis, then: grafkit spectrum demo:karate --method method.yaml
name: Type-II + Haar
estimator: {name: stein, smooth: joint}
basis: {name: haar, levels: 3}
decomposition: {k: 3}
