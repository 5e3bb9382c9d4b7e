"""A trial that has yet to run. Workers import this, and so not Optuna."""

from dataclasses import dataclass

from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.bound import Candidate


@dataclass(frozen=True)
class Proposal:
    """A candidate that is to run as a numbered trial."""

    number: int
    candidate: Candidate
    may_stop: bool  # early; the space's defaults always run whole
    deaths: int = 0  # of the workers that ran it

    def failed(self, reason: str, seconds: float) -> Trial:
        model = self.candidate
        named = (self.number, model.model, model.params, model.family, model.family)
        return Trial(*named, status="failed", reason=reason, seconds=seconds)
