"""scikit-learn's random forest, on the donors' task. As a script, it writes such a task or is timed on it."""

import sys
import time

import numpy as np
import pandas
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor

PREDICTORS = [f"predictor_{index}" for index in range(12)]
SIGNATURES = [f"signature_{index}" for index in range(5)]
Matrix = NDArray[np.float64]


def estimates(predictors: Matrix, signatures: Matrix, targets: Matrix) -> Matrix:
    """From one forest of 100 trees for all the standardised signatures, on every core."""
    mean, deviation = signatures.mean(axis=0), signatures.std(axis=0)
    forest = RandomForestRegressor(n_jobs=-1, random_state=0).fit(predictors, (signatures - mean) / deviation)
    return np.asarray(forest.predict(targets) * deviation + mean)


def skill(predictors: Matrix, signatures: Matrix) -> Matrix:
    """The R² of each signature, over the same ten folds as sitesel's."""
    folds = np.arange(len(signatures)) % 10
    found = np.empty_like(signatures)
    for fold in range(10):
        known = folds != fold
        found[~known] = estimates(predictors[known], signatures[known], predictors[~known])
    return np.asarray(1 - ((found - signatures) ** 2).mean(axis=0) / signatures.var(axis=0))


def write(path: str, gauges: int, reaches: int) -> None:
    """Made-up sites, whose signatures follow some predictors and the place."""
    dice = np.random.default_rng(1)
    sites = pandas.DataFrame(dice.normal(size=(gauges + reaches, len(PREDICTORS))), columns=PREDICTORS)
    sites["lon"], sites["lat"] = dice.uniform(0, 10, len(sites)), dice.uniform(42, 50, len(sites))
    for signature, predictor in zip(SIGNATURES, PREDICTORS, strict=False):
        values = np.tanh(sites[predictor]) + np.sin(sites.lon + sites.lat) + dice.normal(0, 0.4, len(sites))
        sites[signature] = values[:gauges]
    sites.round(4).to_csv(path, index_label="site_id")


def main(path: str) -> None:
    """Prints the seconds of the cross-validation and of the estimates."""
    sites = pandas.read_csv(path)
    gauges, columns = sites.dropna(), [*PREDICTORS, "lon", "lat"]
    predictors, signatures = gauges[columns].to_numpy(), gauges[SIGNATURES].to_numpy()
    started = time.perf_counter()
    skill(predictors, signatures)
    estimates(predictors, signatures, sites[columns].to_numpy())
    print(time.perf_counter() - started)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        write(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
    else:
        main(sys.argv[1])
