"""What every test of statistical accuracy takes and gives."""

from dataclasses import dataclass

import numpy as np

from app.scoring.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Sample:
    """A batch of forecasters' outcomes. The leading axes are the batch; results have that shape.

    Attributes:
        pit: (..., items) PIT values, NaN where an item was not answered.
        levels: (levels,) the quantile levels that bound the bins of `chi2` and `multinomial`.
        bin_counts: (..., levels + 1) realizations in each bin.
        common_count: The N of the chi-square statistic, broadcast against the batch. None is each row's own count.
        calibration_power: A factor on the chi-square statistic.
    """

    pit: Floats
    levels: Floats
    bin_counts: Ints
    common_count: int | Ints | None = None
    calibration_power: float = 1.0

    @property
    def count(self) -> Ints:
        """The number of answered items in each row."""
        return self.bin_counts.sum(axis=-1)


@dataclass(frozen=True)
class Accuracy:
    """One test's outcome for each row of a batch. A row with no answered item has NaN throughout.

    Attributes:
        statistic: The test statistic; larger is worse.
        log_p: The natural log of the p-value, which stays finite where the p-value underflows.
        exact: Whether the p-value comes from the finite-sample null distribution and not an approximation of it.
    """

    statistic: Floats
    log_p: Floats
    exact: Bools

    @property
    def p_value(self) -> Floats:
        return np.exp(self.log_p)
