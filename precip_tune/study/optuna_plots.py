"""Optuna's own plots of a search: its history, and the importance of its parameters.

They draw through pyplot, which a notebook shares. So they are made in a process of their own,
which also runs while the caller tests the finalists.
"""

import io
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

from precip_tune.core.processes import kill_tree, start_python

_PATIENCE_SECONDS = 120


class OptunaPlots:
    def __init__(self, trials: Sequence[Any], space: Any, metric: str) -> None:
        # Imported here, so that the drawing process need not load the models.
        from precip_tune.evaluation.selection.ranking import losses

        rows = [
            (trial.params, losses(trial, [metric])[0] if trial.status == "finished" else None)
            for trial in sorted(trials, key=lambda trial: trial.number)
        ]
        with tempfile.TemporaryFile() as question:
            pickle.dump((rows, space.named, metric), question)
            question.seek(0)
            self._process = start_python(
                ["-m", __name__], stdin=question, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        kill_tree(self._process)

    def files(self) -> dict[str, bytes]:
        """By their names as artifacts. A study does not fail for want of them."""
        with suppress(subprocess.TimeoutExpired, EOFError, pickle.UnpicklingError):
            return pickle.loads(self._process.communicate(timeout=_PATIENCE_SECONDS)[0])
        return {}


def _draw(
    rows: list[tuple[dict[str, Any], float | None]], named: dict[str, Any], metric: str
) -> dict[str, bytes]:
    import matplotlib
    import numpy as np
    import optuna

    from precip_tune.study.sampling.distributions import distribution

    matplotlib.use("agg")
    study, states = optuna.create_study(), optuna.trial.TrialState
    for params, loss in rows:
        known = {n: value for n, value in params.items() if n in named and named[n].allows(value)}
        is_scored = loss is not None and np.isfinite(loss)
        study.add_trial(
            optuna.trial.create_trial(
                state=states.COMPLETE if is_scored else states.FAIL,
                params=known,
                distributions={name: distribution(named[name]) for name in known},
                value=loss if is_scored else None,
            )
        )
    plots, files = optuna.visualization.matplotlib, {}
    drawn: dict[str, Any] = {
        "history": plots.plot_optimization_history,
        "importance": plots.plot_param_importances,
    }
    for name, draw in drawn.items():
        with suppress(ValueError, RuntimeError, ZeroDivisionError):  # too few trials, or all alike
            axes, image = draw(study, target_name=f"Validation loss ({metric})"), io.BytesIO()
            axes.figure.set_size_inches(10, max(5, 0.22 * len(axes.get_yticks())))
            axes.figure.savefig(image, format="png", bbox_inches="tight")
            files[f"optuna_{name}.png"] = image.getvalue()
    return files


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pickle.dump(_draw(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)  # the caller waits, and an orderly exit takes half a second
