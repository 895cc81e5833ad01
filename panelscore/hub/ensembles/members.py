"""Models that should perhaps not be members of an ensemble."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from panelscore.hub.data.selection import Selection
from panelscore.wording import listing, plural

_BASELINE = re.compile(r"baseline", re.IGNORECASE)
_ENSEMBLE = re.compile(r"ensemble|^ens\b|^(lop|trained)[_-]", re.IGNORECASE)


def warn_of_members(members: Iterable[str], selection: Selection) -> None:
    """`members` are the models that have weight."""
    hub, models = selection.hub, sorted(set(members))
    if undesignated := [model for model in models if hub.config.designated.get(model) is False]:
        message = f"Members that model-metadata does not mark as designated: {listing(undesignated, 20)}."
        selection.warn("member_not_designated", f"{message} Set members to designated to leave them out.")
    everyone = {submission.model_id for submission in hub.forecasts.submissions}
    if own := [model for model in models if model == hub.baseline or _is_hubs_own(model, everyone)]:
        message = f"Members that are named like the hub's own ensemble or baseline: {listing(own, 20)}."
        advice = f"If they are, leave them out with the condition model_id!={','.join(own[:20])}"
        selection.warn("own_model_as_member", f"{message} {advice}")


def warn_of_wild_values(models: Sequence[str], selection: Selection) -> None:
    """`models` has the model of each forecast in which a value was set aside."""
    if models:
        commonest = listing(f"{model} ({count:,})" for model, count in Counter(sorted(models)).most_common())
        message = f"Values far from the members' median took no part, in {plural(len(models), 'forecast')}"
        selection.warn("wild_values", f"{message}: {commonest}.")


def _is_hubs_own(model: str, everyone: set[str]) -> bool:
    """Teams submit ensembles too, such as CU-ensemble. The hub's team says "hub", or is the one with the baseline."""
    team, _, name = model.partition("-")
    if _BASELINE.search(model) or not _ENSEMBLE.search(name or team):
        return bool(_BASELINE.search(model))
    hubs_teams = {other.partition("-")[0] for other in everyone if _BASELINE.search(other)}
    return not name or "hub" in model.lower() or team in hubs_teams or (not hubs_teams and name.lower() == "ensemble")
