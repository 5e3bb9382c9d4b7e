"""The combiners by name. Any learner can serve as a combiner too."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from precip_tune.core.registry import Registry
from precip_tune.learners.registry import LEARNERS
from precip_tune.learners.spec import EstimatorSettings, from_registries

COMBINERS = Registry(
    "combiner",
    {
        "mean": "precip_tune.combiners.preset:Mean",
        "fixed": "precip_tune.combiners.preset:Fixed",
        "inverse_error": "precip_tune.combiners.inverse_error:InverseError",
        "least_squares": "precip_tune.combiners.least_squares:LeastSquares",
        "genetic": "precip_tune.combiners.genetic:Genetic",
        "iowa": "precip_tune.combiners.iowa:Iowa",
    },
)

Combiner = Annotated[
    SerializeAsAny[EstimatorSettings], BeforeValidator(from_registries(COMBINERS, LEARNERS))
]
