"""Predictions, with default settings."""

import time
import warnings

import numpy as np
import scipy.sparse as sp
from measure import table
from sklearn.datasets import load_digits
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.model_selection import KFold

import grafkit
from helpers import DATA, citeseer


def papers(_):
    graph, words, known, test, truth = citeseer()

    def spreading():
        scale = sp.diags_array(np.maximum(graph.degrees, 1) ** -0.5)
        seeds = spread = np.zeros((graph.n, 6))
        seeds[list(known), list(known.values())] = 1
        for _ in range(50):
            spread = 0.9 * scale @ (graph.adjacency @ (scale @ spread)) + seeds
        return spread.argmax(axis=1)

    def scored(name, predict):
        start, classes = time.perf_counter(), predict()
        return name, f"{np.mean(classes[test] == truth):.1%}", time.perf_counter() - start

    rows = [
        scored("grafkit, graph alone", lambda: grafkit.classify(graph, known).predictions),
        scored(
            "grafkit, with words",
            lambda: grafkit.classify(graph, known, covariates=words).predictions,
        ),
        scored("Label spreading", spreading),
    ]
    table("Citeseer, standard split", ["", "Accuracy", "Seconds"], rows)


def digits(_):
    images, classes = load_digits(return_X_y=True)
    graph, scores = grafkit.point_graph(images), []
    for rng in map(np.random.default_rng, range(20)):
        known = {int(rng.choice(np.flatnonzero(classes == digit))): digit for digit in range(10)}
        scores.append(np.mean(grafkit.classify(graph, known).predictions == classes))
    table(
        "Digits, one label a class, 20 draws",
        ["", "Accuracy"],
        [("grafkit", f"{np.mean(scores):.1%}")],
    )


def meuse(_):
    soil = grafkit.read_table(DATA / "tables/meuse.csv")
    points, zinc = np.column_stack([soil["x"], soil["y"]]), np.log(soil["zinc"])
    sites = grafkit.point_graph(points)

    def ours(kept):
        return grafkit.krige(sites, np.where(kept, zinc, np.nan)).predictions[~kept]

    def matern(kept):
        kernel = 1.0 * kernels.Matern(0.5, nu=1.5) + kernels.WhiteKernel(0.1)
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        with warnings.catch_warnings(action="ignore"):
            return process.fit(points[kept] / 1000, zinc[kept]).predict(points[~kept] / 1000)

    def error(predict, seed):
        guesses = np.empty(len(zinc))
        for _, left_out in KFold(5, shuffle=True, random_state=seed).split(zinc):
            guesses[left_out] = predict(~np.isin(np.arange(len(zinc)), left_out))
        return np.sqrt(np.mean((guesses - zinc) ** 2))

    rows = [
        (name, np.mean([error(predict, seed) for seed in range(5)]))
        for name, predict in (("grafkit", ours), ("Matern Gaussian process", matern))
    ]
    table("Meuse log zinc, 5-fold, mean over 5 shuffles", ["", "RMSE"], rows)


PARTS = papers, digits, meuse
NEED_DATA = papers, meuse
