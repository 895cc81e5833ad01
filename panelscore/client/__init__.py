"""A typed client for the Panelscore service, with timeouts, paging and safe retries."""

from collections.abc import Iterable
from typing import Any, Self

import httpx

from panelscore.background import Analysis
from panelscore.client.analyses import Analyses, AnalysisFailedError
from panelscore.client.errors import (
    ApiError,
    ClientError,
    ConflictError,
    ConnectionFailedError,
    ForbiddenError,
    GoneError,
    InvalidInputError,
    NotFoundError,
    SetupError,
    StaleRevisionError,
    TooManyRequestsError,
    UnauthorizedError,
    UnavailableError,
)
from panelscore.client.files import Files, Reports
from panelscore.client.hubs import Hubs
from panelscore.client.rules import Rules
from panelscore.client.studies import Scorings, Studies, score_body
from panelscore.client.transport import Json, Transport, path
from panelscore.models.keywords import with_keywords
from panelscore.rules.models.power import PowerRequest
from panelscore.rules.models.rules import AccuracyResults, SumOfSquares
from panelscore.rules.power import Power
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.feedback import Feedback
from panelscore.studies.models.imports import ImportedStudy, ImportOptions, ImportPreview
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Expert, ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import AnswerChange, Erasures, Round, StoredAnswer, Study
from panelscore.studies.results.findings import ScoreFindings
from panelscore.studies.results.record_tables import Comparison, WeightingComparison
from panelscore.studies.results.score_tables import Result, Scoring
from panelscore.tables.files import Export, SourceFile

__all__ = [
    "AccuracyResults",
    "Analysis",
    "AnalysisFailedError",
    "AnswerChange",
    "ApiError",
    "Client",
    "ClientError",
    "Comparison",
    "ComparisonSettings",
    "ConflictError",
    "ConnectionFailedError",
    "Expert",
    "ExpertAnswers",
    "Export",
    "Feedback",
    "ForbiddenError",
    "GoneError",
    "ImportOptions",
    "ImportPreview",
    "ImportedStudy",
    "InvalidInputError",
    "Item",
    "NotFoundError",
    "Panel",
    "Power",
    "Result",
    "Round",
    "Scoring",
    "Settings",
    "SetupError",
    "SourceFile",
    "StaleRevisionError",
    "StoredAnswer",
    "Study",
    "TooManyRequestsError",
    "UnauthorizedError",
    "UnavailableError",
]


class Client:
    """A connection to a Panelscore service. Bodies may be models or plain dicts; answers are models.

    Every option of a route is also a keyword of its method. Whatever goes wrong is a `ClientError`.

    Parameters
    ----------
    base_url : Where the service is, with its path prefix if it has one.
    api_key : A key from `panelscore keys create`, if the service has keys.
    timeout : Seconds for a whole call, with its retries. Without it, only each wait for data is limited, to 120.
    retries : How often to try again after no answer, or after 429, 502, 503 or 504.
    http : An httpx client of your own, for proxies or certificates. Its base URL and its timeouts are used.

    Examples
    --------
    >>> with Client("http://127.0.0.1:8000") as client:  # doctest: +SKIP
    ...     result = client.score(panel, test="chi2", cutoff="optimize")
    """

    def __init__(
        self,
        base_url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        timeout: float | None = None,
        retries: int = 3,
        http: httpx.Client | None = None,
    ) -> None:
        self._owns_http = http is None
        wait = 120 if timeout is None else timeout
        try:
            self._http = http or httpx.Client(base_url=base_url, timeout=httpx.Timeout(wait, connect=min(wait, 10)))
        except httpx.InvalidURL:  # which may quote a password
            raise SetupError("The service's address is not a valid URL, such as http://127.0.0.1:8000.") from None
        self._transport = transport = Transport(self._http, api_key, max(retries, 0), timeout)
        self.studies = Studies(transport)
        self.scorings = Scorings(transport)
        self.files = Files(transport)
        self.reports = Reports(transport)
        self.analyses = Analyses(transport)
        self.rules = Rules(transport)
        self.hubs = Hubs(transport)

    def score(self, panel: Panel | Json, settings: Settings | Json | None = None, **options: Any) -> Result:
        """Score a panel without storing it."""
        return self._transport.call(Result, "POST", path("score"), json=score_body(panel, settings, options))

    def findings(self, panel: Panel | Json, settings: Settings | Json | None = None, **options: Any) -> ScoreFindings:
        """The same result, with the sentences in which its report sums it up."""
        body = score_body(panel, settings, options)
        return self._transport.call(ScoreFindings, "POST", path("score", "findings"), json=body)

    def compare_weightings(
        self, panel: Panel | Json, settings: Settings | Json | None = None, **options: Any
    ) -> WeightingComparison:
        """Equal, global, item, optimised and skill weights side by side, storing nothing."""
        body = score_body(panel, settings, options)
        return self._transport.call(WeightingComparison, "POST", path("score", "weightings"), json=body)

    def track_record(self, studies: Iterable[str], settings: Settings | Json | None = None, **options: Any) -> Result:
        """Score the experts of these stored studies on all their calibration items together, storing nothing."""
        body = {"studies": list(studies), "settings": with_keywords(Settings, options, settings)}
        return self._transport.call(Result, "POST", path("track-records"), json=body)

    def erase_expert(self, expert_id: str, *, idempotency_key: str | None = None) -> Erasures:
        """Erase an expert from every study of the workspace, for good."""
        body = {"expert_id": expert_id}
        return self._transport.call(Erasures, "POST", path("erasures"), json=body, idempotency_key=idempotency_key)

    def power(self, items: int | Iterable[int] = (10, 20, 40), **options: Any) -> Power:
        """How many calibration items does a study need? Each test's size and power, as `panelscore.power` gives."""
        body = with_keywords(PowerRequest, {"items": items, **options})
        return self._transport.call(Power, "POST", path("power"), json=body)

    def sum_of_squares(
        self, n: int, s: float | None = None, *, cdf: float | None = None, sf: float | None = None
    ) -> SumOfSquares:
        """The null distribution of the CRPS test at `s`, or at the quantile with the given tail."""
        params = {"n": n, "s": s, "cdf": cdf, "sf": sf}
        return self._transport.call(SumOfSquares, "GET", path("distributions", "sum-of-squares"), params=params)

    def close(self) -> None:
        if self._owns_http:
            self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()
