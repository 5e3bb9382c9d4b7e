description: >-
  For each wavelet component, SARIMAX and then a least-squares SVM on its errors
  (Farajzadeh and Alizadeh, 2018).
kind: transformed
transform: minmax
model:
  kind: decomposed
  decomposition: &wavelet
    kind: wavelet
    wavelet:
      choice: [db4, haar, db2, sym2, coif1, coif2, dmey]
      default: {per_period: {monthly: db4, otherwise: haar}}
    level: {int: [1, 4], default: {per_period: {monthly: 4, seasonal: 2, annual: 1}}}
    transform: {choice: [dwt, atrous]}
  # The approximation's season, then each detail's; or the record's own for all.
  periods: {choice: [[3, 2, 4, 8, 16], []]}
  model:
    kind: residual
    base:
      kind: sarima
      p: {int: [0, 2], default: 2}
      d: {int: [0, 1], default: 1}
      q: {int: [0, 1], default: 1}
      P: {int: [0, 1], default: 1}
      D: 1
      Q: 1
      regressors:
        if_indices: {choice: [components, none, indices]}
        otherwise: {choice: [components, none]}
    lags: {int: [2, 3], default: 3}
    learner:
      kind: lssvm
      C: {log: [0.1, 20], default: 1}
      sigma: {log: [1, 100], default: 5}
portfolio:
  - {model.model.base.regressors: indices}
variants:
  model:
    W-S-LSSVM: {}
  wavelet:
    Haar: {model.decomposition.wavelet: haar}
    db2: {model.decomposition.wavelet: db2}
    db4: {model.decomposition.wavelet: db4}
    sym2: {model.decomposition.wavelet: sym2}
    coif1: {model.decomposition.wavelet: coif1}
    coif2: {model.decomposition.wavelet: coif2}
    Meyer: {model.decomposition.wavelet: dmey}
references:
  LSSVM: {space: lssvm}
  W-LSSVM: {space: wavelet-lssvm, set: {model.decomposition: *wavelet}}
