description: ARIMA and SARIMA orders, with an optional normalising transform.
kind: transformed
transform: {choice: [none, sqrt, boxcox, log]}
mean_correction: true
model:
  per_period:
    annual:
      kind: sarima
      p: {int: [0, 6], default: 0}
      d: {int: [0, 1], default: 1}
      q: {int: [0, 5], default: 2}
      regressors: &regressors {if_indices: {choice: [none, indices]}, otherwise: none}
    otherwise:
      kind: sarima
      p: {int: [0, 3], default: 0}
      d: {int: [0, 1], default: 1}
      q: {int: [0, 3], default: 1}
      P: {int: [0, 3], default: 0}
      D: {int: [0, 1], default: 1}
      Q: {int: [0, 3], default: 1}
      regressors: *regressors
portfolio:
  - {model.regressors: indices}
