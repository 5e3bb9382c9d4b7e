description: A least-squares SVM on wavelet components (Farajzadeh and Alizadeh, 2018).
kind: transformed
transform: minmax
model:
  kind: regression
  decomposition:
    kind: wavelet
    wavelet:
      choice: [db4, haar, db2, sym2, coif1, coif2, dmey]
      default: {per_period: {monthly: db4, otherwise: haar}}
    level: {int: [1, 4], default: {per_period: {monthly: 4, otherwise: 2}}}
    transform: {choice: [dwt, atrous]}
  lags:
    per_period:
      monthly: {choice: [[1, 2, 3, 12], [1], [1, 2], [1, 2, 3]]}
      seasonal: {choice: [[1, 2, 3, 4], [1], [1, 2], [1, 2, 3]]}
      annual: {choice: [[1, 2], [1], [1, 2, 3]]}
  index_lags: {if_indices: {choice: [[], [1], [1, 2, 3]]}, otherwise: []}
  learner:
    kind: lssvm
    C: {log: [0.1, 20], default: 10}
    sigma: {log: [1, 100], default: 10}
portfolio:
  - {model.index_lags: '1'}
variants:
  model:
    W-LSSVM: {}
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
