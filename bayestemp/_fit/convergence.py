"""Whether the sampler met its limits, in plain words."""

from dataclasses import dataclass

import numpy as np

from bayestemp._gp.process import Process
from bayestemp._gp.sampling import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, Chains


@dataclass(frozen=True)
class Convergence:
    rhat: float  # the largest
    ess: float  # the smallest, in the bulk
    divergent_share: float  # of draws in which any process diverged
    problems: list[str]
    remedies: list[str]

    @classmethod
    def of(cls, processes: list[Process], chains: list[Chains]) -> "Convergence":
        names = [f"the {name} of {p.name}" for p in processes for name in p.parameters]
        rhat = np.concatenate([c.rhat for c in chains])
        ess = np.concatenate([c.ess for c in chains])
        divergent = float(np.any([c.diverging for c in chains], 0).mean())
        problems, remedies = [], []
        if rhat.max() > MAX_RHAT:
            problems.append(
                f"the chains disagree (R-hat {rhat.max():.3f} for {names[rhat.argmax()]}; the "
                f"limit is {MAX_RHAT})"
            )
        if ess.min() < MIN_ESS:
            problems.append(
                f"there are too few effective draws ({ess.min():.0f} for {names[ess.argmin()]}; "
                f"{MIN_ESS} are needed)"
            )
        if problems:
            remedies.append("raise draws or retries")
        if divergent >= MAX_DIVERGENT_SHARE:
            problems.append(
                f"{divergent:.1%} of draws diverged (the limit is {MAX_DIVERGENT_SHARE:.1%})"
            )
            remedies.append("raise target_accept towards 0.99")
        return cls(float(rhat.max()), float(ess.min()), divergent, problems, remedies)

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def verdict(self) -> str:
        if self.passed:
            return (
                f"The sampler converged: R-hat is at most {self.rhat:.3f}, there are at least "
                f"{self.ess:.0f} effective draws, and {self.divergent_share:.1%} of draws diverged."
            )
        return (
            f"The sampler did not converge, so the uncertainty may be wrong: "
            f"{'; '.join(self.problems)}. Under [sampler] in a model file, "
            f"{' and '.join(self.remedies)}."
        )
