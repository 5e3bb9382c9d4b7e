description: A least-squares SVM on four sets of lags (Farajzadeh and Alizadeh, 2018).
kind: transformed
transform: minmax
model:
  kind: regression
  lags:
    per_period:
      monthly: {choice: [[1, 2, 3, 12], [1], [1, 2], [1, 2, 3]]}
      seasonal: {choice: [[1, 2, 3, 4], [1], [1, 2], [1, 2, 3]]}
      annual: {choice: [[1, 2, 3], [1], [1, 2]]}
  index_lags: {if_indices: {choice: [[], [1], [1, 2, 3]]}, otherwise: []}
  learner:
    kind: lssvm
    C: {log: [0.1, 10], default: 1}
    sigma: {log: [1, 50], default: 3}
portfolio:
  - {model.index_lags: '1'}
