"""The parts by their YAML names, and what they fit by its stored name."""

from precip_tune.core.registry import Registry

_HERE = "precip_tune.forecasters"

PARTS = Registry(
    "part",
    {
        "climatology": f"{_HERE}.climatology:Climatology",
        "anomaly_regression": f"{_HERE}.anomaly_regression:AnomalyRegression",
        "smoothing": f"{_HERE}.smoothing:Smoothing",
        "seasonal_naive": f"{_HERE}.naive:SeasonalNaive",
        "persistence": f"{_HERE}.naive:Persistence",
        "sarima": f"{_HERE}.sarima.part:Sarima",
        "regression": f"{_HERE}.regression:Regression",
        "transformed": f"{_HERE}.transformed:Transformed",
        "residual": f"{_HERE}.residual:Residual",
        "decomposed": f"{_HERE}.decomposed:Decomposed",
        "ensemble": f"{_HERE}.ensemble:Ensemble",
        "neighbours": f"{_HERE}.neighbours:WithNeighbours",
        "local_mean": f"{_HERE}.hindcasts.parts:LocalMean",
        "pcr": f"{_HERE}.hindcasts.parts:Pcr",
        "cca": f"{_HERE}.hindcasts.parts:Cca",
    },
)

# Stored models use these names: a class may move, but its name here must stay.
FITTED = Registry(
    "fitted part",
    {
        "climatology": f"{_HERE}.climatology:FittedClimatology",
        "anomaly_regression": f"{_HERE}.anomaly_regression:FittedAnomalyRegression",
        "smoothing": f"{_HERE}.smoothing:FittedSmoothing",
        "naive": f"{_HERE}.naive:FittedNaive",
        "sarima": f"{_HERE}.sarima.part:FittedSarima",
        "regression": f"{_HERE}.regression:FittedRegression",
        "transformed": f"{_HERE}.transformed:FittedTransformed",
        "residual": f"{_HERE}.residual:FittedResidual",
        "error_correction": f"{_HERE}.residual:FittedErrorCorrection",
        "decomposed": f"{_HERE}.decomposed:FittedDecomposed",
        "ensemble": f"{_HERE}.ensemble:FittedEnsemble",
        "scaled_learner": f"{_HERE}.scaled_learner:ScaledLearner",
        "calibrated": f"{_HERE}.hindcasts.parts:FittedCalibrated",
        "calibration": f"{_HERE}.hindcasts.calibration:Calibration",
        "season_fit": f"{_HERE}.hindcasts.calibration:SeasonFit",
        "patterns": f"{_HERE}.hindcasts.calibration:Patterns",
        "normal": f"{_HERE}.hindcasts.anomalies:Normal",
        "hindcast_inputs": f"{_HERE}.hindcasts.inputs:HindcastInputs",
        "power": f"{_HERE}.transforms:Power",
        "affine": f"{_HERE}.transforms:Affine",
        "difference": f"{_HERE}.transforms:Difference",
    },
)
