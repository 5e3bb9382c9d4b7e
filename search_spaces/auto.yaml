description: >-
  Every family, from climatology and anomaly regression to the five papers' systems; recommends a
  blend, shrunk toward climatology as far as validation warrants.
recommend: blend
# The papers' systems are lighter here than in their own spaces, and may work on anomalies.
choice:
  - if_hindcasts: {space: hindcast}
  - family: anomaly-regression
    kind: anomaly_regression
    penalty: {log: [0.3, 5], default: 1}
    memory: {log: [1, 6], default: 2}
    harmonics: {int: [1, 3], default: 3}
    half_life: {log: [20, 150], default: 50}
    index_lag: {choice: [0, 2, 4, 6, 9]}
    nonlinear: {choice: [true, false]}
  - space: climatology
  - family: smoothing
    kind: smoothing
    alpha: {choice: [null, {log: [0.002, 0.1], default: 0.01}]}
    trend: {choice: [false, true]}
  - space: sarima
    set:
      model: &seasonal_arima
        kind: sarima
        p: {int: [0, 2], default: 1}
        d: 0
        q: {int: [0, 1], default: 1}
        P: 0
        D: 1
        Q: 1
  - family: anomaly-armax
    kind: transformed
    transform: {choice: [smooth_anomalies, [boxcox, smooth_anomalies], anomalies]}
    mean_correction: true
    model:
      <<: *seasonal_arima
      p: {int: [0, 4], default: 1}
      q: {int: [0, 2], default: 0}
      P: {int: [0, 2], default: 0}
      D: 0
      Q: {int: [0, 1], default: 0}
      constant: false
      regressors: {choice: [none, indices]}
      regressor_lag: {int: [1, 6], default: 1}
  - family: splines
    kind: transformed
    transform: {choice: [smooth_anomalies, [boxcox, smooth_anomalies]]}
    mean_correction: true
    model:
      kind: regression
      lags:
        per_period:
          monthly: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24]
          seasonal: [1, 2, 3, 4, 5, 6, 7, 8]
          annual: [1, 2, 3, 4]
      season: true
      index_lags:
        if_indices:
          per_period: {monthly: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], otherwise: [1, 2]}
        otherwise: []
      learner:
        kind: splines
        penalty: {log: [0.3, 1.5], default: 1}
        knots: {int: [3, 12], default: 7}
        products: {choice: [true, false]}
  - family: cycle
    kind: transformed
    transform: {choice: [smooth_anomalies, [boxcox, smooth_anomalies]]}
    mean_correction: true
    model:
      choice:
        - {kind: cycle, penalty: &penalty {log: [0.2, 1.2], default: 1}}
        - kind: residual
          base: {kind: cycle, drifts: false, penalty: *penalty}
          model: {kind: cycle, drifts: {choice: [true, false]}, penalty: *penalty}
  - family: boosting
    kind: transformed
    transform: anomalies
    model:
      kind: regression
      lags: [1, 2]
      season: true
      index_lags: {choice: [[1], [], [1, 3]]}
      learner:
        kind: gradient_boosting
        trees: 15
        depth: {int: [1, 3], default: 2}
        learning_rate: {log: [0.01, 0.15], default: 0.06}
        min_leaf: {int: [5, 30], default: 15}
  - space: hybrid
    set:
      base: &base {kind: sarima, p: 1, d: 0, q: 1, P: 0, D: 1, Q: 1}
      learner.svr.kernel: {choice: [rbf, sigmoid]}
      learner.svr.C: {log: [0.01, 2], default: 0.1}
      learner.svr.epsilon: {log: [0.2, 1], default: 0.5}
      learner.gep.generations: 30
  - space: hybrid-ensemble
    set:
      members.0.base: *base
      members.0.learner.kernel: rbf
      members.0.learner.C: {log: [0.01, 2], default: 0.1}
      members.0.learner.epsilon: 0.5
      members.1.learner.max_neurons: 4
      members.1.learner.max_layers: 2
      members.2.learner.generations: 15
      combiner: {choice: [least_squares, inverse_error]}
  - space: ensemble-gp
    set:
      transform: {choice: [[anomalies, minmax], minmax]}
      model.ensemble-gp.members.1.learner.generations: 8
      model.ensemble-gp.members.2.learner.generations: 15
      model.ensemble-gp.combiner: {choice: [mean, linear, {kind: gp, max_depth: 3, generations: 8}]}
      model.random-forest.learner.trees: 12
      model.random-forest.learner.depth: {int: [2, 5], default: 3}
  - space: lssvm
    set:
      transform: {choice: [[anomalies, minmax], minmax]}
  - space: wavelet-lssvm
    set:
      transform: {choice: [[anomalies, minmax], minmax]}
      model.decomposition.wavelet: {choice: [haar, db2, db4]}
      model.learner.C: {log: [0.1, 20], default: 1}
  - space: wavelet-sarimax-lssvm
    set:
      model.decomposition.wavelet: {choice: [haar, db2]}
      model.decomposition.level: 1
      model.periods: []
      model.model.base: *base
  - space: vmd-iowa
    transform: anomalies
    set:
      base.members.0.decomposition: {kind: vmd, modes: 2, window: 120}
      base.members.0.model.learner: {kind: lssvm, C: {log: [0.1, 10], default: 1}}
      model: {kind: sarima, p: 1, d: 0, q: 1, P: 0, D: 0, Q: 0}
  - space: gs-gmdh
    set:
      model.gs-gmdh-hybrid.base.p: 2
      model.gs-gmdh-hybrid.base.q: 1
      model.gs-gmdh-hybrid.base.P: 0
      model.gs-gmdh-hybrid.base.Q: 0
      model.gs-gmdh-hybrid.lags: 3
      model.gs-gmdh-hybrid.learner.degree: 2
      model.gs-gmdh-hybrid.learner.max_layers: {int: [1, 2], default: 1}
portfolio:
  - {model: hindcast, hindcast: cca}
  - {model: hindcast, hindcast: local-mean}
  - {model: anomaly-regression}
  - {model: climatology, climatology.harmonics: auto, climatology.half_life: 50}
  - {model: smoothing}
  - {model: anomaly-armax}
  - {model: splines}
  - {model: cycle}
  - {model: sarima}
  - {model: hybrid}
  - {model: lssvm}
  - {model: ensemble-gp}
  - {model: gs-gmdh}
  - {model: vmd-iowa}
  - {model: wavelet-lssvm}
  - {model: wavelet-sarimax-lssvm}
  - {model: hybrid-ensemble}
  - {model: boosting}
  - {model: anomaly-armax, anomaly-armax.model.regressors: indices}
  - {model: anomaly-armax, anomaly-armax.model.P: 1, anomaly-armax.model.Q: 1}
  - {model: anomaly-armax, anomaly-armax.model.p: 2, anomaly-armax.model.q: 1}
  - {model: cycle, cycle.model: residual, cycle.model.cycle.penalty: 0.7}
  - {model: anomaly-regression, anomaly-regression.penalty: 3.0}
  - {model: anomaly-regression, anomaly-regression.memory: 4.0, anomaly-regression.harmonics: 1}
  - {model: anomaly-regression, anomaly-regression.index_lag: 2}
