"""A weight of statistical accuracy times information, as in the Classical Model. Samples have no information score."""

import numpy as np
import polars as pl

from panelscore.hub.ensembles.history import Measure
from panelscore.hub.ensembles.schemes.base import WholeRecord
from panelscore.hub.evaluation.entries import Entries
from panelscore.hub.evaluation.scores import Scorer
from panelscore.hub.output_types import QUANTILE
from panelscore.scoring.arrays import Floats
from panelscore.scoring.hub.calibration import log_accuracy
from panelscore.scoring.rules.scale_invariant import z_score
from panelscore.scoring.weights import log_combined


class Accuracy(WholeRecord):
    output_types = ("quantile", "sample")

    def measures(self) -> dict[str, Measure]:
        informed = self.weighting.information and self.selection.output_type is QUANTILE
        return {"_pit": Scorer.pit, "_information": Scorer.information} if informed else {"_pit": Scorer.pit}

    def judge(self, entries: Entries, past: pl.DataFrame) -> tuple[Floats, dict[str, Floats]]:
        mean_z, size = entries.mean(z_score(past["_pit"].to_numpy())), self.weighting.effective_n
        log_sa = log_accuracy(mean_z, entries.count if size == "all" else np.full(len(entries), size))
        measures = {"mean_z": mean_z, "log10_sa": log_sa / np.log(10)}
        if "_information" not in past.columns:
            return log_sa, measures
        information = entries.mean(past["_information"].to_numpy())
        return log_combined(log_sa, information), measures | {"information": information}


SCHEME = Accuracy
