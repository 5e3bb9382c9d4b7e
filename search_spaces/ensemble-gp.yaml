description: >-
  Linear regression, GP and GEP on lags, joined by a mean, a line or GP; a random forest as the
  benchmark (Danandeh Mehr, 2020).
kind: transformed
transform: minmax
model:
  choice:
    - kind: ensemble
      family: ensemble-gp
      members:
        - &mlr
          kind: regression
          lags: &lags {choice: [[1, 2, 3, 6, 9], auto, [1, 2, 3]]}
          index_lags: &index_lags {if_indices: {choice: [[], [1], [1, 2, 3]]}, otherwise: []}
          standardize: false
          learner: linear
        - &gp
          kind: regression
          lags: *lags
          index_lags: *index_lags
          standardize: false
          learner:
            kind: gp
            max_depth: {int: [2, 6], default: 5}
            generations: {int: [10, 60], default: 30}
        - &gep
          kind: regression
          lags: *lags
          index_lags: *index_lags
          standardize: false
          learner:
            kind: gep
            head: {int: [3, 10], default: 7}
            genes: {int: [1, 4], default: 3}
            generations: {int: [20, 200], default: 100}
      combiner:
        choice:
          - {kind: gp, max_depth: {int: [2, 6], default: 4}}
          - linear
          - mean
    - kind: regression
      family: random-forest
      lags: *lags
      index_lags: *index_lags
      learner:
        kind: random_forest
        trees: {int: [20, 100], default: 50}
        depth: {int: [2, 8], default: 5}
portfolio:
  - {model.ensemble-gp.members.0.index_lags: '1'}
variants:
  model:
    EMM: {model.ensemble-gp.combiner: mean}
    ELM: {model.ensemble-gp.combiner: linear}
    EGP: {model.ensemble-gp.combiner: gp}
    RF: {model: random-forest}
references:
  MLR: {kind: transformed, transform: minmax, model: *mlr}
  GP: {kind: transformed, transform: minmax, model: *gp}
  GEP: {kind: transformed, transform: minmax, model: *gep}
