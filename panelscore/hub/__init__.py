"""Score, weigh and combine the models of a forecast hub, with no server.

`evaluate`, `weights`, `ensemble`, `backtest`, `check` and `dashboard` each take a hub's folder, one long table, or a
pandas or Polars frame, with options as keywords. `validate` takes a folder.
They are loaded when they are first used.

>>> import panelscore
>>> panelscore.hub.evaluate("examples/hub", by=["horizon"]).table().columns[:4]
['model_id', 'horizon', 'n', 'wis']
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from panelscore.hub.api import backtest, check, dashboard, ensemble, evaluate, validate, weights

__all__ = ["backtest", "check", "dashboard", "ensemble", "evaluate", "validate", "weights"]

if not TYPE_CHECKING:  # a type checker would take every misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'panelscore.hub' has no attribute {name!r}")
        return getattr(import_module("panelscore.hub.api"), name)

    def __dir__() -> list[str]:
        return __all__
