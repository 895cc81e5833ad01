"""The functions of `panelscore.hub`."""

from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from panelscore.hub.checking import check_hub
from panelscore.hub.data.sources import load_hub
from panelscore.hub.formats import folder
from panelscore.hub.formats.documents import text_of
from panelscore.hub.formats.hub_config import read_hub_config
from panelscore.hub.formats.weights import read_weights
from panelscore.hub.models.dashboard import DashboardOptions
from panelscore.hub.models.options import (
    BacktestOptions,
    EnsembleOptions,
    EvaluationOptions,
    ReadingOptions,
    ScoringOptions,
    WeightsOptions,
)
from panelscore.hub.models.validation import Validation, ValidationOptions
from panelscore.hub.predevals.tables import build_dashboard
from panelscore.hub.results import Backtest, Dashboard, Ensemble, Evaluation, HubCheck, Weights
from panelscore.hub.validation.submissions import validate_folder
from panelscore.hub.work import analyse
from panelscore.limits import load_limits
from panelscore.models.keywords import from_keywords
from panelscore.tables.frames import is_frame

# A path, or a pandas or Polars frame. Neither library is imported for the sake of a type.
PathOrFrame = str | PathLike[str] | Any
Files = str | PathLike[str] | Iterable[str | PathLike[str]]


def evaluate(
    hub: PathOrFrame, truth: PathOrFrame = None, *, truth_target: str | None = None, **options: Any
) -> Evaluation:
    """Score every model of a hub, for each target.

    Quantiles q at levels t are scored against the observation y by the weighted interval score,

        WIS = mean over t of 2 (1[y <= q] - t) (q - y),

    samples by the CRPS, a pmf by the log score and the RPS, a cdf by the RPS, a mean by its squared error and a median
    by its absolute error. Lower is better. A model's relative skill is the geometric mean of its ratios to every model,
    on the tasks that the two share.

    Parameters
    ----------
    hub : A hub's folder, or one long table of forecasts: a CSV, Parquet or Arrow file, or a pandas or Polars frame.
    truth : Target data in the place of the hub's own: a file, a folder or a frame, or a list of them. A long table
        needs it unless it has a column `observed`.
    truth_target : The target that target data with no `target` column is for.
    **options : The fields of `EvaluationOptions`, such as `by`, `where`, `baseline`, `output_type` and `as_of`.

    Returns
    -------
    The result of `POST /v1/hubs/{id}/evaluation`. `table()` is the scores as a Polars frame, and `warnings` names
    whatever was passed over.

    Raises
    ------
    InvalidInputError : If an option or the hub cannot be used. It names the place and the cause.

    References
    ----------
    Bracher, Ray, Gneiting and Reich (2021), Evaluating epidemic forecasts in an interval format, PLoS Computational
    Biology 17(2).

    Examples
    --------
    >>> import panelscore
    >>> scores = panelscore.hub.evaluate("examples/hub", baseline="demo-baseline").table()
    >>> scores.sort("wis_scaled_relative_skill")["model_id"][0]
    'demo-sound'

    >>> import polars as pl
    >>> forecasts = pl.DataFrame(
    ...     {"model": "a", "location": "01", "quantile_level": [0.25, 0.5, 0.75], "predicted": [-1, 2, 5]}
    ... )
    >>> oracle = pl.DataFrame({"location": "01", "oracle_value": 2})
    >>> panelscore.hub.evaluate(forecasts, truth=oracle).rows[0].wis
    1.0
    """
    return _run(EvaluationOptions, options, hub, truth, truth_target)


def weights(hub: PathOrFrame, truth: PathOrFrame = None, *, truth_target: str | None = None, **options: Any) -> Weights:
    """Weigh the models of one round by what was known then: earlier forecasts, and the truth that was out.

    By the default scheme, `inverse_wis`, a model with the relative WIS r has a weight in proportion to

        r ** -power.

    Parameters
    ----------
    hub, truth, truth_target : As for `evaluate`.
    **options : The fields of `WeightsOptions`, such as `round_id`, `scheme`, `window`, `members` and `lag_days`.

    Returns
    -------
    The result of `POST /v1/hubs/{id}/weights`. `table()` is in the format of hubEnsembles.

    References
    ----------
    Ray and others (2023), Comparing trained and untrained probabilistic ensemble forecasts of COVID-19 cases and deaths
    in the United States, International Journal of Forecasting 39(3).

    Examples
    --------
    >>> import panelscore
    >>> found = panelscore.hub.weights("examples/hub", where="model_id!=demo-baseline").table()
    >>> found.sort("weight")["model_id"][-1], round(found["weight"].sum(), 12)
    ('demo-sound', 1.0)
    """
    return _run(WeightsOptions, options, hub, truth, truth_target)


def ensemble(
    hub: PathOrFrame, truth: PathOrFrame = None, *, truth_target: str | None = None, **options: Any
) -> Ensemble:
    """Combine the forecasts of one round, by default the latest.

    By the default method, `mean`, the members' values q at each level, with their weights w, give

        sum(w q) / sum(w).

    Parameters
    ----------
    hub, truth, truth_target : As for `evaluate`. Equal or given weights need no truth.
    **options : The fields of `EnsembleOptions`, such as `round_id`, `method`, `scheme` and `members`. `weights` may
        also be a file, a frame or the result of `weights`.

    Returns
    -------
    The result of `POST /v1/hubs/{id}/ensemble`. `table()` has the columns of hubverse model output, and `export()` is
    the file for the hub, as CSV or Parquet.

    References
    ----------
    Genest (1992), Vincentization revisited, The Annals of Statistics 20(2).

    Examples
    --------
    >>> import panelscore
    >>> earned = panelscore.hub.weights("examples/hub")
    >>> panelscore.hub.ensemble("examples/hub", weights=earned).table().columns[-3:]
    ['output_type', 'output_type_id', 'value']
    """
    given = options.get("weights")
    if isinstance(given, Weights):
        options["weights"] = [row.model_dump() for row in given.rows]
    elif isinstance(given, str | PathLike) or is_frame(given):
        options["weights"] = read_weights(given, load_limits())
    return _run(EnsembleOptions, options, hub, truth, truth_target)


def backtest(
    hub: PathOrFrame, truth: PathOrFrame = None, *, truth_target: str | None = None, **options: Any
) -> Backtest:
    """Compare ways to build the ensemble by what each would have scored, round by round, with what was known then.

    All candidates are scored on the same tasks, and each is measured against the first:

        relative WIS = its mean WIS / the mean WIS of the first.

    Parameters
    ----------
    hub, truth, truth_target : As for `evaluate`.
    **options : The fields of `BacktestOptions`, such as `candidates`, `first_round` and `lag_days`. A candidate is a
        dict with a `scheme` and its options, or just the name of a scheme.

    Returns
    -------
    The result of `POST /v1/hubs/{id}/backtest`. `table()` is the summary, and `table("rounds")` has each round.

    References
    ----------
    Tashman (2000), Out-of-sample tests of forecasting accuracy: an analysis and review, International Journal of
    Forecasting 16(4).

    Examples
    --------
    >>> import panelscore
    >>> tested = panelscore.hub.backtest("examples/hub", candidates=["equal", {"scheme": "inverse_wis", "power": 2}])
    >>> tested.table()["name"].to_list()
    ['equal', 'inverse_wis power=2.0']
    """
    return _run(BacktestOptions, options, hub, truth, truth_target)


def check(hub: PathOrFrame, truth: PathOrFrame = None, *, truth_target: str | None = None, **options: Any) -> HubCheck:
    """List every flaw of a hub's files: in every round and output type, in the target data, and in the config.

    Parameters
    ----------
    hub, truth, truth_target : As for `evaluate`.
    **options : The fields of `ReadingOptions`, such as `rename_columns` and `date_offset_days`.

    Returns
    -------
    `flaws`, each with its `code`, `file`, `line` and `message`. `table()` has them as a frame.

    Examples
    --------
    >>> import panelscore
    >>> result = panelscore.hub.check("examples/hub")
    >>> result.files, result.flaws
    (24, [])
    """
    return check_hub(hub, from_keywords(ReadingOptions, options), load_limits(), truth, truth_target)


def validate(hub: str | PathLike[str], files: Files = (), *more: Files, **options: Any) -> Validation:
    """Hold submissions to the hub's config, by the checks of hubValidations. It needs no truth and no network.

    Parameters
    ----------
    hub : A hub's folder, which has `hub-config/tasks.json`.
    files : Model output, model metadata or folders, from the hub's root or from here: one, several or a list. By
        default all that the hub has.
    **options : The fields of `ValidationOptions`: `submitted_at`.

    Returns
    -------
    The result of `POST /v1/hubs/{id}/validation`: whether all are `valid`, and `findings`, each with its `file`,
    `check`, `severity` and `message`. `table()` has them as a frame.

    Examples
    --------
    >>> import panelscore
    >>> file = "model-output/demo-bold/2025-02-08-demo-bold.csv"
    >>> panelscore.hub.validate("examples/hub", file).valid
    True
    >>> panelscore.hub.validate("examples/hub", file, submitted_at="2025-02-20T09:00").findings[0].check
    'submission_time'
    """
    given = [each for it in (files, *more) for each in ([it] if isinstance(it, str | PathLike) else it or ())]
    places = [Path(each).expanduser() for each in given]
    return validate_folder(Path(hub).expanduser(), places, from_keywords(ValidationOptions, options), load_limits())


def dashboard(
    hub: PathOrFrame,
    config: str | PathLike[str] | Mapping[str, Any],
    truth: PathOrFrame = None,
    *,
    truth_target: str | None = None,
    **options: Any,
) -> Dashboard:
    """Make the tables that the hubverse's evaluation dashboard reads, as hubPredEvalsData does.

    Parameters
    ----------
    hub, truth, truth_target : As for `evaluate`.
    config : The path of predevals-config.yml, or its content as a dict.
    **options : The fields of `ReadingOptions`, such as `rename_columns`.

    Returns
    -------
    `scores`, a Polars frame for each path, with `options` and `warnings`. `write(folder)` writes the files.

    Examples
    --------
    >>> import panelscore
    >>> made = panelscore.hub.dashboard("examples/hub", "examples/hub/predevals-config.yml")
    >>> made.scores["scores/wk inc hosp/Whole season/horizon/scores.csv"].columns[:4]
    ['model_id', 'horizon', 'wis_scaled_relative_skill', 'wis_scaled_relative_skill__log']
    """
    file = None if isinstance(config, Mapping) else folder.load(Path(config).expanduser())
    given = from_keywords(DashboardOptions, options | {"config": text_of(file) if file else config})
    load = partial(load_hub, hub, limits=load_limits(), truth=truth, truth_target=truth_target)
    is_folder = isinstance(hub, str | PathLike) and (home := Path(hub).expanduser()).is_dir()
    said = read_hub_config(folder.load_each(home, folder.config_paths(home, "hub-config"), []) if is_folder else [])[0]
    return build_dashboard(load, said.tasks, given, file.name if file else "config")


def _run(
    kind: type[ScoringOptions], keywords: dict[str, Any], hub: PathOrFrame, truth: PathOrFrame, target: str | None
) -> Any:
    options = from_keywords(kind, keywords)
    return analyse(load_hub(hub, options, load_limits(), truth, target), options)
