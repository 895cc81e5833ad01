"""The ways to weigh a hub's models. A new scheme is one module and one line in `SCHEMES`."""

from panelscore.scoring.hub.schemes.adaptive import Adaptive
from panelscore.scoring.hub.schemes.base import Scheme
from panelscore.scoring.hub.schemes.blend import Blend
from panelscore.scoring.hub.schemes.weighted import Equal, InverseWis, StatisticalAccuracy

SCHEMES: dict[str, type[Scheme]] = {
    "equal": Equal,
    "inverse_wis": InverseWis,
    "sa": StatisticalAccuracy,
    "adaptive": Adaptive,
    "blend": Blend,
}
