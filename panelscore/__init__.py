"""Exact statistical accuracy, performance weights and pooled forecasts for panels of experts.

`read_study`, `score`, `analyze` and `report` do the whole job for a study, `hub` does it for a forecast hub, `scoring`
has the mathematics on arrays, and `Client` talks to a service. Each is loaded when it is first used.

>>> import panelscore
>>> result = panelscore.score(panelscore.read_study("examples/panel.json"), cutoff="optimize")
>>> result.table("quantiles").columns
['item', '5%', '50%', '95%']
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from panelscore import hub, scoring
    from panelscore.client import Client
    from panelscore.errors import InvalidInputError, LimitError, PanelscoreError
    from panelscore.rules.power import power
    from panelscore.studies.api import (
        StudyWarning,
        analyze,
        compare,
        compare_weightings,
        inspect_study,
        join,
        read_study,
        report,
        score,
    )
    from panelscore.studies.models.items import Item
    from panelscore.studies.models.panel import Expert, Panel
    from panelscore.studies.models.settings import Settings
    from panelscore.studies.results.score_tables import Result

__version__ = "1.2.0"
__all__ = [
    "Client",
    "Expert",
    "InvalidInputError",
    "Item",
    "LimitError",
    "Panel",
    "PanelscoreError",
    "Result",
    "Settings",
    "StudyWarning",
    "analyze",
    "compare",
    "compare_weightings",
    "hub",
    "inspect_study",
    "join",
    "power",
    "read_study",
    "report",
    "score",
    "scoring",
]
_HOMES = {
    "Client": "client",
    "Expert": "studies.models.panel",
    "Item": "studies.models.items",
    "Panel": "studies.models.panel",
    "power": "rules.power",
}

if not TYPE_CHECKING:  # a type checker would take every misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name in ("hub", "scoring", "client", "errors"):
            return import_module(f"panelscore.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'panelscore' has no attribute {name!r}")
        home = "errors" if name.endswith("Error") else _HOMES.get(name, "studies.api")
        return getattr(import_module(f"panelscore.{home}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
