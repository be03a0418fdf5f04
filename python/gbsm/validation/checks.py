"""A row of the validation table, and what an experiment returns."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OK, NOT_REPRODUCED, NOT_RUN, MISS = "ok", "not reproduced", "not run", "MISS"
# A tolerance allows this many standard errors for sampling. A run has about two thousand rows, so
# a right model then misses one by chance in about one run of a hundred.
STANDARD_ERRORS = 4.5


@dataclass(frozen=True)
class Check:
    """A measured figure beside the expected one. Any check can miss.

    Attributes:
        measured: None if this machine cannot run the check, and `reason` then says why.
        rule: `within` the tolerance either way; `at least` or `at most` the expected value, give
            or take the tolerance; or within a `factor` of it, which is the tolerance.
        published: a figure that the model does not reproduce, and `reason` then says why. The
            expected value is then the model's own, so that a change in the model still shows.
    """

    name: str
    expected: float
    measured: float | None
    tolerance: float
    rule: Literal["within", "at least", "at most", "factor"] = "within"
    published: str = ""
    reason: str = ""

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest value that pass."""
        if self.rule == "factor":
            return self.expected / self.tolerance, self.expected * self.tolerance
        return (
            -math.inf if self.rule == "at most" else self.expected - self.tolerance,
            math.inf if self.rule == "at least" else self.expected + self.tolerance,
        )

    @property
    def status(self) -> str:
        if self.measured is None:
            return NOT_RUN
        lowest, highest = self.limits
        if not lowest <= self.measured <= highest:
            return MISS
        return NOT_REPRODUCED if self.published else OK


@dataclass
class Result:
    """An experiment's figure, and its rows of the table."""

    figure: "Figure"
    checks: list[Check] = field(default_factory=list)
