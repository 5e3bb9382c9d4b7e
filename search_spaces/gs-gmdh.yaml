description: >-
  Preprocessing led by tests, a subset ARIMA chosen by a genetic algorithm, GS-GMDH, and their
  hybrid.
kind: transformed
transform: tested
mean_correction: {choice: [false, true]}
model:
  choice:
    - kind: residual
      family: gs-gmdh-hybrid
      base: &subset_arima
        kind: sarima
        select: genetic
        # The longest lag of each kind that may be chosen.
        p: {int: [1, 5], default: {per_period: {annual: 3, otherwise: 5}}}
        d: 0
        q: {int: [1, 5], default: {per_period: {annual: 3, otherwise: 5}}}
        P: {int: [0, 5], default: 1}
        D: 0
        Q: {int: [0, 5], default: 1}
        regressors: {if_indices: {choice: [none, indices]}, otherwise: none}
      lags: {int: [2, 6], default: 3}
      learner: &gs_gmdh
        kind: gs_gmdh
        max_inputs: {choice: [3, 2]}
        degree: {choice: [3, 2]}
        max_layers: {int: [1, 5], default: 5}
    - kind: regression
      family: gs-gmdh
      lags: {choice: [[1, 2, 3], auto, [1, 2, 3, 4, 5]]}
      index_lags: {if_indices: {choice: [[], [1], [1, 2, 3]]}, otherwise: []}
      learner: *gs_gmdh
    - <<: *subset_arima
      family: subset-arima
portfolio:
  - {model.gs-gmdh-hybrid.base.regressors: indices}
variants:
  model:
    subset ARIMA: {model: subset-arima}
    GS-GMDH: {model: gs-gmdh}
    ARIMA + GS-GMDH: {model: gs-gmdh-hybrid}
