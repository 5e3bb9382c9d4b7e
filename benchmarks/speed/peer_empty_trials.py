"""The floor: Ray Tune trials on reused actors that only import the modelling libraries."""

import json
import sys
from importlib import import_module
from pathlib import Path

import ray
from ray import tune


def objective(config):
    import_module("sklearn.svm")
    import_module("statsmodels.tsa.statespace.sarimax")
    return {"loss": config["x"]}


def main(folder):
    question = json.loads((folder / "question.json").read_text())
    ray.init(address="local", include_dashboard=False)
    results = tune.Tuner(
        objective,
        param_space={"x": tune.uniform(0, 1)},
        tune_config=tune.TuneConfig(num_samples=question["trials"], reuse_actors=True),
        run_config=tune.RunConfig(storage_path=str(folder), verbose=0),
    ).fit()
    (folder / "answer.json").write_text(json.dumps(results.num_terminated))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
