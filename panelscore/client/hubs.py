"""Forecasting hubs."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from panelscore.background import Analysis, AnalysisSummary, Status
from panelscore.client.files import Upload, form_of
from panelscore.client.transport import Json, Resource, path
from panelscore.hub.models.options import EvaluationOptions, HubRequest, as_pairs
from panelscore.hub.models.stored import Hub, HubFile, HubSummary, Receipt
from panelscore.hub.models.validation import Validation
from panelscore.hub.results import Backtest, Ensemble, Evaluation, HubCheck, Weights
from panelscore.models.keywords import with_keywords
from panelscore.tables.archive import pack
from panelscore.tables.files import Export, SourceFile

HubTable = Literal["evaluation", "weights", "ensemble", "backtest", "check"]
Renames = str | Sequence[str] | Mapping[str, str]

_DATA, _YAML = (".csv", ".parquet", ".arrow"), (".yml", ".yaml")
_MODEL_OUTPUT = ("model-output", "data-forecasts", "data-processed")
_SUBMITTED, _TARGET_DATA = (*_MODEL_OUTPUT, "hub-config", "model-metadata"), ("target-data", "data-truth")


class Hubs(Resource):
    """The keyword options of the analyses are the fields of their routes' bodies, such as `where=["horizon=0"]`.

    `if_match`, which the analyses take too, is the revision that the hub must still be at.
    """

    def create(
        self,
        name: str | None = None,
        *,
        baseline: str | None = None,
        task_ids: Sequence[str] | None = None,
        idempotency_key: str | None = None,
    ) -> Hub:
        body = {"name": name, "baseline": baseline, "task_ids": task_ids}
        return self._transport.call(Hub, "POST", path("hubs"), json=body, idempotency_key=idempotency_key)

    def get(self, hub_id: str, *, revision: int | None = None) -> Hub:
        return self._transport.call(Hub, "GET", path("hubs", hub_id), params={"revision": revision})

    def list(self) -> Iterator[HubSummary]:
        return self._transport.pages(HubSummary, path("hubs"))

    def delete(self, hub_id: str, *, if_match: int | None = None) -> None:
        self._transport.request("DELETE", path("hubs", hub_id), if_match=if_match)

    def submit(
        self,
        hub_id: str,
        *files: Upload,
        rename_columns: Renames = (),
        leave_out: str | Sequence[str] = (),
        validate: bool = False,
        submitted_at: datetime | str | None = None,
        if_match: int | None = None,
        idempotency_key: str | None = None,
    ) -> Receipt:
        """Send model output: files, long tables, model metadata, tasks.json or zip archives.

        A folder stands for the data files in it, `model-metadata` and `hub-config` for theirs, and a whole
        hub's folder for its model output, config and metadata. With `validate`, nothing is stored unless all pass.
        `leave_out` names files to pass over, as a refusal names them.
        """
        fields = {"validate": validate or None, "submitted_at": submitted_at and str(submitted_at)}
        url, form = path("hubs", hub_id, "model-output"), _form(files, _SUBMITTED, rename_columns, leave_out, **fields)
        return self._transport.call(Receipt, "POST", url, if_match=if_match, idempotency_key=idempotency_key, **form)

    def validate(
        self,
        hub_id: str,
        *files: Upload,
        leave_out: str | Sequence[str] = (),
        submitted_at: datetime | str | None = None,
        revision: int | None = None,
    ) -> Validation:
        """Hold files, as `submit` takes them, to the hub's config. Nothing is stored."""
        url, form = (
            path("hubs", hub_id, "validation"),
            _form(files, _SUBMITTED, (), leave_out, submitted_at=submitted_at and str(submitted_at)),
        )
        return self._transport.call(Validation, "POST", url, params={"revision": revision}, **form)

    def submit_target_data(
        self,
        hub_id: str,
        *files: Upload,
        as_of: date | str | None = None,
        target: str | None = None,
        rename_columns: Renames = (),
        leave_out: str | Sequence[str] = (),
        if_match: int | None = None,
        idempotency_key: str | None = None,
    ) -> Receipt:
        """Send observations, or a whole hub's folder. `as_of` and `target` stand in for columns that the files lack."""
        url = path("hubs", hub_id, "target-data")
        form = _form(files, _TARGET_DATA, rename_columns, leave_out, as_of=as_of and str(as_of), target=target)
        return self._transport.call(Receipt, "POST", url, if_match=if_match, idempotency_key=idempotency_key, **form)

    def files(self, hub_id: str, *, revision: int | None = None) -> Iterator[HubFile]:
        return self._transport.pages(HubFile, path("hubs", hub_id, "files"), revision=revision)

    def withdraw(self, hub_id: str, file_id: str, *, if_match: int | None = None) -> None:
        self._transport.request("DELETE", path("hubs", hub_id, "files", file_id), if_match=if_match)

    def check(self, hub_id: str, *, revision: int | None = None, **options: Any) -> HubCheck:
        """Every flaw of the files that the hub holds."""
        return self._transport.call(HubCheck, "POST", path("hubs", hub_id, "check"), **_asking(revision, options))

    def evaluate(self, hub_id: str, *, revision: int | None = None, **options: Any) -> Evaluation:
        url = path("hubs", hub_id, "evaluation")
        return self._transport.call(Evaluation, "POST", url, **_asking(revision, options))

    def weights(self, hub_id: str, *, revision: int | None = None, **options: Any) -> Weights:
        return self._transport.call(Weights, "POST", path("hubs", hub_id, "weights"), **_asking(revision, options))

    def ensemble(self, hub_id: str, *, revision: int | None = None, **options: Any) -> Ensemble:
        return self._transport.call(Ensemble, "POST", path("hubs", hub_id, "ensemble"), **_asking(revision, options))

    def backtest(self, hub_id: str, *, revision: int | None = None, **options: Any) -> Backtest:
        return self._transport.call(Backtest, "POST", path("hubs", hub_id, "backtest"), **_asking(revision, options))

    def csv(self, hub_id: str, table: HubTable, *, revision: int | None = None, **options: Any) -> bytes:
        """The main table of one of the four analyses, or of the check."""
        return self.export(hub_id, table, revision=revision, **options).content

    def export(
        self, hub_id: str, analysis: HubTable, *, table: str | None = None, revision: int | None = None, **options: Any
    ) -> Export:
        """Any table of an analysis as CSV, or with `format="parquet"`: `export(hub, "backtest", table="rounds")`."""
        format = options.pop("format", "csv")
        asked = _asking(revision, options, format=format, table=table)
        return self._transport.download("POST", path("hubs", hub_id, analysis), **asked)

    def dashboard(
        self, hub_id: str, config: str | Path | Json, *, revision: int | None = None, **options: Any
    ) -> Export:
        """The dashboard's files as a zip archive. `config` is the path of predevals-config.yml, or a dict."""
        content = Path(config).read_text(encoding="utf-8") if isinstance(config, str | Path) else config
        asked = _asking(revision, options | {"config": content})
        return self._transport.download("POST", path("hubs", hub_id, "dashboard"), **asked)

    def leaderboard(self, hub_id: str, *, revision: int | None = None, **options: Any) -> str:
        """An evaluation as one HTML page."""
        return self._transport.html("POST", path("hubs", hub_id, "leaderboard"), **_asking(revision, options))

    def backtest_report(self, hub_id: str, *, revision: int | None = None, **options: Any) -> str:
        """A back-test as one HTML page."""
        return self._transport.html("POST", path("hubs", hub_id, "backtest", "report"), **_asking(revision, options))

    def create_analysis(
        self,
        hub_id: str,
        request: HubRequest | Json | None = None,
        *,
        revision: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Analysis:
        """Start one of the four in the background, as in `kind="hub_backtest"`. `client.analyses` follows it."""
        url, asked = path("hubs", hub_id, "analyses"), _asking(revision, options, request)
        return self._transport.call(Analysis, "POST", url, idempotency_key=idempotency_key, **asked)

    def analyses(self, hub_id: str, *, status: Status | None = None) -> Iterator[AnalysisSummary]:
        return self._transport.pages(AnalysisSummary, path("hubs", hub_id, "analyses"), status=status)

    def analysis_leaderboard(self, hub_id: str, analysis_id: str) -> str:
        """A background evaluation as one HTML page."""
        return self._transport.html("GET", path("hubs", hub_id, "analyses", analysis_id, "leaderboard"))

    def analysis_report(self, hub_id: str, analysis_id: str) -> str:
        """A background back-test as one HTML page."""
        return self._transport.html("GET", path("hubs", hub_id, "analyses", analysis_id, "report"))


def _asking(revision: int | None, options: Json, base: HubRequest | Json | None = None, **params: Any) -> Json:
    """The body, query and If-Match of a request for an analysis."""
    keywords = {name: value for name, value in options.items() if name != "if_match"}
    body = with_keywords(EvaluationOptions, keywords, base)  # the other kinds' lists of texts are among its fields
    return {"json": body, "params": {"revision": revision, **params}, "if_match": options.get("if_match")}


def _form(
    files: Sequence[Upload],
    folders: Sequence[str],
    rename_columns: Renames,
    leave_out: str | Sequence[str],
    **fields: object,
) -> Json:
    fields["leave_out"] = (leave_out if isinstance(leave_out, str) else "\n".join(leave_out)) or None
    pairs = [rename_columns] if isinstance(rename_columns, str) else as_pairs(rename_columns)
    return form_of(
        files, lambda place: _contents(place, folders), "CSV, Parquet or Arrow", fields | {"rename_columns": pairs}
    )


def _contents(place: Path, folders: Sequence[str]) -> list[SourceFile]:
    """A whole hub's `folders` go as one archive, from which the service takes what it would read in the folder."""
    from panelscore.hub.formats.hub_config import is_config_file, read_hub_config  # these import Polars
    from panelscore.hub.validation.added_checks import population_files

    if not any((place / name).is_dir() for name in (*_MODEL_OUTPUT, "hub-config")):
        own = {"model-metadata": _YAML, "hub-config": (*_YAML, ".json")}.get(place.name)
        files = _files_in(place, place, own or _DATA)
        return [file for file in files if not own or is_config_file(f"{place.name}/{file.name}")]
    files = [file for name in folders for file in _files_in(place / name, place, (*_DATA, *_YAML, ".json", ".txt"))]
    config = read_hub_config(file for file in files if file.name.startswith("hub-config/"))[0]
    if config.model_output and config.model_output not in folders:
        files += _files_in(place / config.model_output, place, _DATA)
    files += (
        SourceFile(name, (place / name).read_bytes()) for name in population_files(config) if (place / name).is_file()
    )
    return [SourceFile("hub.zip", pack(files))] if files else []


def _files_in(folder: Path, root: Path, suffixes: Sequence[str]) -> list[SourceFile]:
    """Each keeps its path from the root, which may hold partitions such as `as_of=2025-01-08`."""
    found = sorted(file for file in folder.rglob("[!.]*") if file.suffix.lower() in suffixes and file.is_file())
    return [SourceFile(file.relative_to(root).as_posix(), file.read_bytes()) for file in found]
