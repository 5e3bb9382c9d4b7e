"""A neural network with one hidden layer, fitted by scikit-learn's L-BFGS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from precip_tune.core.arrays import Floats
from precip_tune.learners.base import Learner, fit_quietly, row_dot, row_products

_ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "logistic": expit,
    "relu": lambda values: np.maximum(values, 0),
    "identity": lambda values: values,
}


@dataclass(eq=False, repr=False)
class MLP(Learner):
    """Fits a small neural network, with one hidden layer and a linear output."""

    neurons: Annotated[int, Field(ge=1, le=1000, description="Use this many hidden neurons.")] = 5
    activation: Annotated[
        Literal["tanh", "logistic", "relu", "identity"],
        Field(description="The hidden neurons apply this function."),
    ] = "tanh"
    alpha: Annotated[float, Field(ge=0, description="This penalises squared weights.")] = 0.1
    random_state: int | None = None

    def _fit(self, X: Floats, y: Floats) -> None:
        from sklearn.neural_network import MLPRegressor

        network = MLPRegressor(
            hidden_layer_sizes=(self.neurons,),
            activation=self.activation,
            alpha=self.alpha,
            solver="lbfgs",
            random_state=self.random_state,
        )
        fit_quietly(network, X, y)
        self.hidden_weights_ = network.coefs_[0].T.copy()
        self.hidden_biases_ = network.intercepts_[0].copy()
        self.output_weights_ = network.coefs_[1][:, 0].copy()
        self.intercept_ = float(network.intercepts_[1][0])

    def _predict(self, X: Floats) -> Floats:
        sums = row_products(X, self.hidden_weights_) + self.hidden_biases_
        return row_dot(_ACTIVATIONS[self.activation](sums), self.output_weights_) + self.intercept_
