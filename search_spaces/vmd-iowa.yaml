description: >-
  VMD modes forecast by an IBOA-tuned least-squares SVM and a Volterra filter, joined by IOWA, with
  ARMA error correction (Li, Chang and Yang, 2020).
kind: residual
base: &combined
  kind: ensemble
  members:
    - &lssvm
      kind: decomposed
      decomposition: &modes
        choice:
          - &vmd
            kind: vmd
            modes:
              choice: [6, auto, 2, 3, 4, 5, 7, 8]
              default: {per_period: {monthly: 6, seasonal: 3, annual: 2}}
            min_window: &min_window {per_period: {monthly: 24, seasonal: 12, annual: 6}}
          - {kind: emd, modes: {int: [2, 5], default: 3}, min_window: *min_window}
      model: &plain
        kind: regression
        lags: &lags
          per_period:
            monthly: {choice: [[1, 2, 3, 4, 5, 6], [1, 2, 3], [1, 2, 3, 12]]}
            seasonal: {choice: [[1, 2, 3, 4], [1, 2]]}
            annual: {choice: [[1, 2], [1, 2, 3]]}
        index_lags: &index_lags {if_indices: {choice: [[], [1], [1, 2, 3]]}, otherwise: []}
        learner: {kind: lssvm, tuner: {choice: [iboa, boa]}}
    - &volterra
      kind: decomposed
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
variants:
  model:
    VMD-Volterra-LSSVM + ARMA: {base.members.0.decomposition: vmd}
    EMD-Volterra-LSSVM + ARMA: {base.members.0.decomposition: emd}
  tuner:
    IBOA: {base.members.0.model.learner.tuner: iboa}
    BOA: {base.members.0.model.learner.tuner: boa}
references:
  SVM: {kind: regression, lags: *lags, index_lags: *index_lags, learner: svr}
  IBOA-LSSVM: {<<: *plain, learner: &tuned {kind: lssvm, tuner: iboa}}
  VMD-Volterra: &vmd_volterra {<<: *volterra, decomposition: *vmd}
  VMD-IBOA-LSSVM: &vmd_lssvm {<<: *lssvm, decomposition: *vmd, model: {<<: *plain, learner: *tuned}}
  VMD-Volterra-LSSVM: {<<: *combined, members: [*vmd_lssvm, *vmd_volterra]}
