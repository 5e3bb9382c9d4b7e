description: SARIMA, then SVR, GMDH or GEP on its errors (Parviz and others, 2023).
kind: residual
base: &base {space: sarima}
inputs: {choice: [mixed, residuals]}
learner:
  choice:
    - kind: svr
      kernel:
        choice: [rbf, linear, poly, sigmoid]
        default: {per_period: {annual: sigmoid, otherwise: rbf}}
      C: {log: [0.01, 10], default: {per_period: {annual: 1, otherwise: 2}}}
      epsilon: {log: [0.01, 1], default: 0.1}
      gamma: {log: [0.005, 1], default: {per_period: {annual: 0.05, otherwise: 0.2}}}
    - kind: gmdh
      max_neurons: {int: [2, 15], default: 10}
      max_layers: {int: [1, 7], default: {per_period: {annual: 7, otherwise: 5}}}
      pressure: {float: [0.05, 0.95], default: {per_period: {annual: 0.5, otherwise: 0.1}}}
    - kind: gep
      generations: {int: [20, 200], default: {per_period: {annual: 100, otherwise: 80}}}
      head: {int: [3, 10], default: 7}
      genes: {int: [1, 4], default: 3}
      mutation: {log: [0.01, 0.2], default: 0.06}
portfolio:
  - {base.model.regressors: indices}
variants:
  learner:
    SARIMA + SVR: {learner: svr}
    SARIMA + GMDH: {learner: gmdh}
    SARIMA + GEP: {learner: gep}
  kernel:
    linear: {learner.svr.kernel: linear}
    RBF: {learner.svr.kernel: rbf}
    polynomial: {learner.svr.kernel: poly}
    sigmoid: {learner.svr.kernel: sigmoid}
  configuration:
    configuration 1: {inputs: residuals}
    configuration 2: {inputs: mixed}
references:
  SARIMA: *base
