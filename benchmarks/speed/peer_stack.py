"""A SARIMA + SVR study as an expert would glue it together, on given candidates and folds.

Each worker fits an order once, with the options that make statsmodels fastest.
"""

import json
import sys
import types
import warnings
from pathlib import Path

import numpy as np
import ray
from ray import tune
from ray.air.integrations.mlflow import MLflowLoggerCallback
from ray.tune.search.optuna import OptunaSearch

LAGS = 3
SPACE = {
    **{name: tune.randint(0, 3) for name in "pq"},
    **{name: tune.randint(0, 2) for name in "dPQ"},
    "C": tune.loguniform(0.01, 10),
    "epsilon": tune.loguniform(0.01, 1),
    "gamma": tune.loguniform(0.005, 1),
}


def sarima_forecasts(config, values, start, stop):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    # Tune ships this script anew with each trial, so only a module outlives one.
    fits = vars(sys.modules.setdefault("sarima_fits", types.ModuleType("sarima_fits")))
    order, seasonal = tuple(config[name] for name in "pdq"), (config["P"], 1, config["Q"], 12)
    if (key := str((order, seasonal, start))) not in fits:
        options = {"order": order, "seasonal_order": seasonal, "concentrate_scale": True}
        model = SARIMAX(values[:start], simple_differencing=True, **options)
        params = model.fit(disp=False, return_params=True) if model.k_params else []
        longer = SARIMAX(values[:stop], simple_differencing=True, **options)
        errors = longer.filter(params, return_ssm=True).forecasts_error[0]
        fits[key] = values[:stop] - np.pad(errors, (stop - len(errors), 0))
    return fits[key]


def forecast_fold(config, values, start, stop):
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVR

    base = sarima_forecasts(config, values, start, stop)
    errors = values[:stop] - base
    steps = np.arange(config["d"] + 12 + LAGS, stop)
    inputs = np.column_stack([errors[steps - lag] for lag in range(1, LAGS + 1)])
    svr = SVR(C=config["C"], epsilon=config["epsilon"], gamma=config["gamma"])
    model = TransformedTargetRegressor(
        make_pipeline(StandardScaler(), svr), transformer=StandardScaler()
    )
    model.fit(inputs[steps < start], errors[steps[steps < start]])
    return np.maximum(base[start:] + model.predict(inputs[steps >= start]), 0)


def objective(config, values, folds):
    with warnings.catch_warnings(action="ignore"):
        try:
            forecasts = np.concatenate([forecast_fold(config, values, *fold) for fold in folds])
        except np.linalg.LinAlgError:
            return {"rmse": 1e9}
    observed = values[folds[0][0] : folds[-1][1]]
    return {"rmse": float(np.sqrt(np.mean((observed - forecasts) ** 2)))}


def main(folder):
    question = json.loads((folder / "question.json").read_text())
    candidates, values = question["candidates"], np.array(question["values"])
    ray.init(address="local", include_dashboard=False)
    logger = MLflowLoggerCallback(f"sqlite:///{folder}/mlflow.db", experiment_name="study")
    results = tune.Tuner(
        tune.with_parameters(objective, values=values, folds=question["folds"]),
        tune_config=tune.TuneConfig(
            search_alg=OptunaSearch(SPACE, "rmse", "min", points_to_evaluate=candidates),
            num_samples=len(candidates),
            max_concurrent_trials=int(ray.cluster_resources()["CPU"]),
            reuse_actors=True,
        ),
        run_config=tune.RunConfig(storage_path=str(folder), callbacks=[logger], verbose=0),
    ).fit()
    found = {json.dumps(each.config, sort_keys=True): each.metrics.get("rmse") for each in results}
    errors = [found.get(json.dumps(each, sort_keys=True)) for each in candidates]
    (folder / "answer.json").write_text(json.dumps(errors))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
