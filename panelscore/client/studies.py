"""Stored studies and their scorings.

`if_match` is the revision that the study must still be at. Give an `idempotency_key` of your own to make a call
safe to repeat after your program has restarted; the client's own retries are safe without one.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from httpx import Response

from panelscore.client.errors import not_ours
from panelscore.client.transport import Json, Resource, parse, path
from panelscore.models.keywords import with_keywords
from panelscore.studies.models.panel import ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Erasure, RevisionSummary, ScoringSummary, Study, StudySummary
from panelscore.studies.results.score_tables import Scoring


def score_body(panel: Panel | Json, settings: Settings | Json | None, options: Json) -> Json:
    return {"panel": panel, "settings": with_keywords(Settings, options, settings)}


class Studies(Resource):
    def create(self, panel: Panel | Json, *, idempotency_key: str | None = None) -> Study:
        return self._transport.call(Study, "POST", path("studies"), json=panel, idempotency_key=idempotency_key)

    def get(self, study_id: str, *, revision: int | None = None) -> Study:
        return self._transport.call(Study, "GET", path("studies", study_id), params={"revision": revision})

    def list(self, *, page_size: int = 100) -> Iterator[StudySummary]:
        return self._transport.pages(StudySummary, path("studies"), limit=page_size)

    def revisions(self, study_id: str, *, page_size: int = 100) -> Iterator[RevisionSummary]:
        return self._transport.pages(RevisionSummary, path("studies", study_id, "revisions"), limit=page_size)

    def replace(self, study_id: str, panel: Panel | Json, *, if_match: int | None = None) -> Study:
        return self._transport.call(Study, "PUT", path("studies", study_id), json=panel, if_match=if_match)

    def put_expert(
        self, study_id: str, expert_id: str, answers: ExpertAnswers | Json, *, if_match: int | None = None
    ) -> Study:
        """Add an expert or replace their answers. `answers` is like {"assessments": {"item": [1, 2, 3]}}."""
        return parse(Study, self._put_expert(study_id, expert_id, answers, if_match=if_match))

    def submit_expert(
        self, study_id: str, expert_id: str, answers: ExpertAnswers | Json, *, if_match: int | None = None
    ) -> int:
        """As `put_expert`, but the answer is only the new revision, which is far quicker for a large study."""
        response = self._put_expert(study_id, expert_id, answers, if_match=if_match, minimal=True)
        if not (revision := re.search(r'"(\d+)', response.headers.get("ETag", ""))):
            raise not_ours(response, "revision")
        return int(revision[1])

    def _put_expert(self, study_id: str, expert_id: str, answers: ExpertAnswers | Json, **options: Any) -> Response:
        body = (
            {name: field for name, field in answers if name != "id"} if isinstance(answers, ExpertAnswers) else answers
        )
        return self._transport.request("PUT", path("studies", study_id, "experts", expert_id), json=body, **options)

    def delete_expert(self, study_id: str, expert_id: str, *, if_match: int | None = None) -> Study:
        url = path("studies", study_id, "experts", expert_id)
        response = self._transport.request("DELETE", url, if_match=if_match)
        return parse(Study, response) if response.is_success else self.get(study_id)

    def erase_expert(self, study_id: str, expert_id: str) -> Erasure:
        """Take an expert's name and answers out of every revision, for good, with all that was computed from them."""
        url = path("studies", study_id, "erasures")
        return self._transport.call(Erasure, "POST", url, json={"expert_id": expert_id})

    def erasures(self, study_id: str) -> Iterator[Erasure]:
        """When something was erased from the study."""
        return self._transport.pages(Erasure, path("studies", study_id, "erasures"))

    def set_realizations(
        self, study_id: str, realizations: Mapping[str, float | None], *, if_match: int | None = None
    ) -> Study:
        url, body = path("studies", study_id, "realizations"), {"realizations": dict(realizations)}
        return self._transport.call(Study, "PATCH", url, json=body, if_match=if_match)

    def delete(self, study_id: str, *, if_match: int | None = None) -> None:
        self._transport.request("DELETE", path("studies", study_id), if_match=if_match)


class Scorings(Resource):
    def create(
        self,
        study_id: str,
        settings: Settings | Json | None = None,
        *,
        revision: int | None = None,
        if_match: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Scoring:
        return self._transport.call(
            Scoring,
            "POST",
            path("studies", study_id, "scorings"),
            json=with_keywords(Settings, options, settings),
            params={"revision": revision},
            if_match=if_match,
            idempotency_key=idempotency_key,
        )

    def get(self, study_id: str, scoring_id: str, *, detail: bool | None = None) -> Scoring:
        url = path("studies", study_id, "scorings", scoring_id)
        return self._transport.call(Scoring, "GET", url, params={"detail": detail})

    def list(self, study_id: str, *, page_size: int = 100) -> Iterator[ScoringSummary]:
        return self._transport.pages(ScoringSummary, path("studies", study_id, "scorings"), limit=page_size)
