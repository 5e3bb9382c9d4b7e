description: >-
  SARIMA with SVR, GMDH and GEP on its errors, joined by one of eight combiners
  (Parviz and others, 2023).
kind: ensemble
members:
  - &svr
    kind: residual
    base: &base {space: sarima}  # an alias shares its anchor's parameters
    inputs: &inputs {choice: [mixed, residuals]}
    learner:
      kind: svr
      kernel:
        choice: [rbf, linear, poly, sigmoid]
        default: {per_period: {annual: sigmoid, otherwise: rbf}}
      C: {log: [0.01, 10], default: {per_period: {annual: 1, otherwise: 2}}}
      epsilon: {log: [0.01, 1], default: 0.1}
      gamma: {log: [0.005, 1], default: {per_period: {annual: 0.05, otherwise: 0.2}}}
  - &gmdh
    kind: residual
    base: *base
    inputs: *inputs
    learner:
      kind: gmdh
      max_neurons: {int: [2, 15], default: 10}
      max_layers: {int: [1, 7], default: {per_period: {annual: 7, otherwise: 5}}}
      pressure: {float: [0.05, 0.95], default: {per_period: {annual: 0.5, otherwise: 0.1}}}
  - &gep
    kind: residual
    base: *base
    inputs: *inputs
    learner:
      kind: gep
      generations: {int: [20, 200], default: {per_period: {annual: 100, otherwise: 80}}}
      head: {int: [3, 10], default: 7}
      genes: {int: [1, 4], default: 3}
combiner:
  choice:
    - {kind: genetic}
    - {kind: inverse_error, error: {choice: [sse, smape]}, root: {choice: [false, true]}}
    - {kind: least_squares}
    - {kind: svr, kernel: {choice: [linear, rbf, poly, sigmoid]}, C: {log: [0.01, 10], default: 1}}
    - kind: mlp
      neurons: {int: [1, 10], default: 5}
      activation: {choice: [tanh, logistic, relu]}
  default: {per_period: {annual: svr, otherwise: genetic}}
portfolio:
  - {members.0.base.model.regressors: indices}
variants:
  combiner:
    Iv + SSE: {combiner: inverse_error, combiner.inverse_error.error: sse, combiner.inverse_error.root: false}
    MSEI + SSE: {combiner: inverse_error, combiner.inverse_error.error: sse, combiner.inverse_error.root: true}
    Iv + SMAPE: {combiner: inverse_error, combiner.inverse_error.error: smape, combiner.inverse_error.root: false}
    MSEI + SMAPE: {combiner: inverse_error, combiner.inverse_error.error: smape, combiner.inverse_error.root: true}
    SVR: {combiner: svr}
    GA: {combiner: genetic}
    LSR: {combiner: least_squares}
    ANN: {combiner: mlp}
  kernel:
    linear: {members.0.learner.kernel: linear}
    RBF: {members.0.learner.kernel: rbf}
    polynomial: {members.0.learner.kernel: poly}
    sigmoid: {members.0.learner.kernel: sigmoid}
  configuration:
    configuration 1: {members.0.inputs: residuals}
    configuration 2: {members.0.inputs: mixed}
references:
  SARIMA: *base
  SARIMA + SVR: *svr
  SARIMA + GMDH: *gmdh
  SARIMA + GEP: *gep
