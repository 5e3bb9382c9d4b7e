description: The seasonal average, plain or smoothed, with all years alike or recent ones first.
kind: climatology
harmonics:
  per_period:
    monthly: {choice: [null, auto, 1, 2, 3, 4, 5]}
    seasonal: {choice: [null, auto, 0, 1]}
    annual: null
shrinkage: {per_period: {annual: 1, otherwise: {float: [0.2, 1], default: 1}}}
half_life: {choice: [null, 100, 50, 25, 12]}
