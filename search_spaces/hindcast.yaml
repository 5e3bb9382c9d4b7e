description: >-
  Dynamical models' forecasts, given with --hindcast, calibrated by their local mean, PCR, CCA or a
  learner; recommends a blend.
recommend: blend
choice:
  - family: pcr
    kind: pcr
    cells: &cells {choice: [49, 9, 0]}
    modes: &modes {int: [1, 15], default: 10}
    penalty: &penalty {log: [2, 100], default: {per_period: {monthly: 40, seasonal: 12, annual: 5}}}
    domain: &domain {choice: [null, 5, 15, 40]}
    weights: &weights {choice: [skill, equal]}
  - family: cca
    kind: cca
    cells: *cells
    modes: *modes
    penalty: *penalty
    domain: *domain
    weights: *weights
    rain_modes: {int: [1, 8], default: 5}
    pairs: {int: [1, 5], default: 3}
  - family: local-mean
    kind: local_mean
    cells: {choice: [49, 9, 1, 200]}
  - family: combined
    kind: pcr
    cells: *cells
    modes: *modes
    penalty: *penalty
    combiner:
      choice:
        - mean
        - {kind: inverse_error, error: {choice: [sse, smape]}, root: {choice: [false, true]}}
        - least_squares
        - genetic
        - {kind: svr, kernel: linear, C: {log: [0.01, 1], default: 0.1}}
        - {kind: mlp, neurons: {int: [1, 4], default: 2}}
  - family: learner
    kind: transformed
    transform: anomalies
    model:
      kind: regression
      lags: []
      hindcasts: true
      learner:
        choice:
          - {kind: linear, alpha: {log: [3, 300], default: 30}}
          - {kind: svr, C: {log: [0.02, 1], default: 0.1}, epsilon: 0.5}
          - {kind: lssvm, C: {log: [0.05, 2], default: 0.3}}
portfolio:
  - {model: cca}
  - {model: local-mean}
  - {model: combined}
  - {model: learner}
