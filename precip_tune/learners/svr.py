"""Support vector regression, fitted by scikit-learn's LIBSVM."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field
from sklearn import svm

from precip_tune.core.arrays import Floats
from precip_tune.learners.base import fit_quietly
from precip_tune.learners.kernel_machine import KernelMachine, total_variance

# A large C with a linear or polynomial kernel can take millions of iterations on noise.
_ITERATIONS_PER_ROW = 50
_FEWEST_ITERATIONS = 10_000


@dataclass(eq=False, repr=False)
class SVR(KernelMachine):
    """Support vector regression fits a smooth curve, and ignores errors smaller than `epsilon`."""

    kernel: Annotated[
        Literal["linear", "rbf", "poly", "sigmoid"],
        Field(description="Use this kernel. `poly` and `sigmoid` stay within the training range."),
    ] = "rbf"
    C: Annotated[float, Field(gt=0, description="This penalises errors beyond epsilon.")] = 2.0
    epsilon: Annotated[
        float, Field(ge=0, description="Errors up to this size, in scaled units, are ignored.")
    ] = 0.1
    gamma: Annotated[
        float | None,
        Field(
            gt=0,
            description="This scales the kernel. The default is 1 / the inputs' summed variance, "
            "and a tenth of that for `sigmoid`.",
        ),
    ] = None
    degree: Annotated[int, Field(ge=1, le=6, description="`poly` has this degree.")] = 3

    def label(self) -> str:
        return f"svr-{self.kernel}"

    def _fit(self, X: Floats, y: Floats) -> None:
        # Once tanh saturates the kernel is far from positive definite, and the fit is useless.
        scale = 0.1 if self.kernel == "sigmoid" else 1.0
        self.gamma_ = float(self.gamma or scale / total_variance(X))
        machine = svm.SVR(
            kernel=self.kernel,
            C=self.C,
            epsilon=self.epsilon,
            gamma=self.gamma_,
            degree=self.degree,
            coef0=1.0 if self.kernel == "poly" else 0.0,
            max_iter=max(_FEWEST_ITERATIONS, _ITERATIONS_PER_ROW * len(y)),
        )
        fit_quietly(machine, X, y)
        self._keep(machine.support_vectors_, machine.dual_coef_[0], machine.intercept_[0])
