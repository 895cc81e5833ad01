"""The same weight for every member."""

from panelscore.scoring.hub.schemes.base import Scheme


class Equal(Scheme):
    label, description = "Equal weights", "the same weight for all, which needs no truth"
    learns, record_cost = False, 0

    def rate(self, round_id: str) -> None:
        return None
