description: >-
  VMD modes forecast by an IBOA-tuned least-squares SVM and a Volterra filter, joined by IOWA, with
  ARMA error correction (Li, Chang and Yang, 2020).
kind: residual
base:
  kind: ensemble
  members:
    - kind: decomposed
      decomposition: &modes
        choice:
          - kind: vmd
            modes:
              choice: [6, auto, 2, 3, 4, 5, 7, 8]
              default: {per_period: {monthly: 6, seasonal: 3, annual: 2}}
            min_window: &min_window {per_period: {monthly: 24, seasonal: 12, annual: 6}}
          - {kind: emd, modes: {int: [2, 5], default: 3}, min_window: *min_window}
      model:
        kind: regression
        lags: &lags
          per_period:
            monthly: {choice: [[1, 2, 3, 4, 5, 6], [1, 2, 3], [1, 2, 3, 12]]}
            seasonal: {choice: [[1, 2, 3, 4], [1, 2]]}
            annual: {choice: [[1, 2], [1, 2, 3]]}
        index_lags: &index_lags {if_indices: {choice: [[], [1], [1, 2, 3]]}, otherwise: []}
        learner: {kind: lssvm, tuner: {choice: [iboa, boa]}}
    - kind: decomposed
      decomposition: *modes
      model:
        kind: regression
        lags: *lags
        index_lags: *index_lags
        learner: {kind: volterra, step: {log: [0.005, 0.5], default: 0.1}}
  combiner: {kind: iowa, memory: {int: [1, 12], default: 3}}
model:
  kind: sarima
  select: aic
  p: {per_period: {annual: 2, otherwise: 5}}
  d: 0
  q: {per_period: {annual: 2, otherwise: 5}}
  P: 0
  D: 0
  Q: 0
portfolio:
  - {base.members.0.model.index_lags: '1'}
