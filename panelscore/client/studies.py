"""Stored studies and their scorings.

`if_match` is the revision that the study must still be at. Give an `idempotency_key` of your own to make a call
safe to repeat after your program has restarted; the client's own retries are safe without one.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypedDict, Unpack

from httpx import Response

from panelscore.client.errors import not_ours
from panelscore.client.transport import Json, Resource, parse, path
from panelscore.models.keywords import with_keywords
from panelscore.studies.models.items import Item, Realization
from panelscore.studies.models.panel import ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import (
    AnswerChange,
    Erasure,
    RevisionSummary,
    Round,
    ScoringSummary,
    StoredAnswer,
    Study,
    StudySummary,
)
from panelscore.studies.results.score_tables import Scoring


class Conditions(TypedDict, total=False):
    if_match: int | None
    idempotency_key: str | None


def score_body(panel: Panel | Json, settings: Settings | Json | None, options: Json) -> Json:
    return {"panel": panel, "settings": with_keywords(Settings, options, settings)}


class Studies(Resource):
    def create(self, panel: Panel | Json, *, idempotency_key: str | None = None) -> Study:
        return self._transport.call(Study, "POST", path("studies"), json=panel, idempotency_key=idempotency_key)

    def get(self, study_id: str, *, revision: int | None = None, round: int | None = None) -> Study:
        params = {"revision": revision, "round": round}
        return self._transport.call(Study, "GET", path("studies", study_id), params=params)

    def get_if_changed(self, study_id: str, revision: int) -> Study | None:
        """The study, or None if it is still at this revision."""
        response = self._transport.request("GET", path("studies", study_id), if_none_match=revision)
        return parse(Study, response) if response.is_success else None

    def list(self, *, expert: str | None = None, page_size: int = 100) -> Iterator[StudySummary]:
        """With `expert`, only the studies in which that id has answered."""
        return self._transport.pages(StudySummary, path("studies"), expert=expert, limit=page_size)

    def update(
        self, study_id: str, *, if_match: int | None = None, idempotency_key: str | None = None, **fields: Any
    ) -> Study:
        """Set the `name`, the `description` or the study's own `settings`. None clears one."""
        if fields.get("settings") is not None:
            fields["settings"] = with_keywords(Settings, {}, fields["settings"])
        url = path("studies", study_id)
        return self._transport.call(
            Study, "PATCH", url, json=fields, if_match=if_match, idempotency_key=idempotency_key
        )

    def set_answers(
        self, study_id: str, answers: Iterable[AnswerChange | Json], **conditions: Unpack[Conditions]
    ) -> StudySummary:
        """Set these answers, all or none. One is like {"expert": "A", "item": "x", "answer": 0.2}."""
        body = {"answers": [with_keywords(AnswerChange, {}, answer) for answer in answers]}
        return self._transport.call(
            StudySummary, "PATCH", path("studies", study_id, "answers"), json=body, **conditions
        )

    def answers(
        self,
        study_id: str,
        *,
        expert: str | None = None,
        item: str | None = None,
        history: bool = False,
        page_size: int = 10_000,
    ) -> Iterator[StoredAnswer]:
        """Oldest first. With `history`, also those that were replaced, and each withdrawal."""
        url = path("studies", study_id, "answers")
        return self._transport.pages(StoredAnswer, url, expert=expert, item=item, history=history, limit=page_size)

    def set_items(self, study_id: str, items: Iterable[Item | Json], **conditions: Unpack[Conditions]) -> Study:
        """Add items, or change the fields that are given, as in {"id": "breach", "realization": True}."""
        body = {"items": [with_keywords(Item, {}, item) for item in items]}
        return self._transport.call(Study, "PATCH", path("studies", study_id, "items"), json=body, **conditions)

    def start_round(self, study_id: str, **conditions: Unpack[Conditions]) -> Round:
        """End the round and start the next."""
        return self._transport.call(Round, "POST", path("studies", study_id, "rounds"), json={}, **conditions)

    def rounds(self, study_id: str) -> Iterator[Round]:
        return self._transport.pages(Round, path("studies", study_id, "rounds"))

    def revisions(self, study_id: str, *, page_size: int = 100) -> Iterator[RevisionSummary]:
        return self._transport.pages(RevisionSummary, path("studies", study_id, "revisions"), limit=page_size)

    def replace(self, study_id: str, panel: Panel | Json, *, if_match: int | None = None) -> Study:
        return self._transport.call(Study, "PUT", path("studies", study_id), json=panel, if_match=if_match)

    def put_expert(
        self,
        study_id: str,
        expert_id: str,
        answers: ExpertAnswers | Json,
        *,
        if_match: int | None = None,
        only_new: bool = False,
    ) -> Study:
        """Add an expert or replace their answers. `answers` is like {"assessments": {"item": [1, 2, 3]}}.

        With `only_new`, an expert whom the study already has is a `StaleRevisionError`.
        """
        return parse(Study, self._put_expert(study_id, expert_id, answers, only_new, if_match=if_match))

    def submit_expert(
        self,
        study_id: str,
        expert_id: str,
        answers: ExpertAnswers | Json,
        *,
        if_match: int | None = None,
        only_new: bool = False,
    ) -> int:
        """As `put_expert`, but the answer is only the new revision, which is far quicker for a large study."""
        response = self._put_expert(study_id, expert_id, answers, only_new, if_match=if_match, minimal=True)
        if not (revision := re.search(r'"(\d+)', response.headers.get("ETag", ""))):
            raise not_ours(response, "revision")
        return int(revision[1])

    def _put_expert(
        self, study_id: str, expert_id: str, answers: ExpertAnswers | Json, only_new: bool, **options: Any
    ) -> Response:
        body = (
            {name: field for name, field in answers if name != "id"} if isinstance(answers, ExpertAnswers) else answers
        )
        url = path("studies", study_id, "experts", expert_id)
        return self._transport.request("PUT", url, json=body, if_none_match="*" if only_new else None, **options)

    def delete_expert(self, study_id: str, expert_id: str, *, if_match: int | None = None) -> Study:
        url = path("studies", study_id, "experts", expert_id)
        response = self._transport.request("DELETE", url, if_match=if_match)
        return parse(Study, response) if response.is_success else self.get(study_id)

    def erase_expert(self, study_id: str, expert_id: str, **conditions: Unpack[Conditions]) -> Erasure:
        """Take an expert's name and answers out of every revision, for good, with all that was computed from them."""
        url = path("studies", study_id, "erasures")
        return self._transport.call(Erasure, "POST", url, json={"expert_id": expert_id}, **conditions)

    def erasures(self, study_id: str) -> Iterator[Erasure]:
        """When something was erased from the study."""
        return self._transport.pages(Erasure, path("studies", study_id, "erasures"))

    def set_realizations(
        self, study_id: str, realizations: Mapping[str, Realization | None], *, if_match: int | None = None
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
        round: int | None = None,
        if_match: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Scoring:
        """Score the study and keep the result. With no settings, it uses the study's own."""
        return self._transport.call(
            Scoring,
            "POST",
            path("studies", study_id, "scorings"),
            json=with_keywords(Settings, options, settings),
            params={"revision": revision, "round": round},
            if_match=if_match,
            idempotency_key=idempotency_key,
        )

    def get(self, study_id: str, scoring_id: str, *, detail: bool | None = None) -> Scoring:
        url = path("studies", study_id, "scorings", scoring_id)
        return self._transport.call(Scoring, "GET", url, params={"detail": detail})

    def list(self, study_id: str, *, page_size: int = 100) -> Iterator[ScoringSummary]:
        return self._transport.pages(ScoringSummary, path("studies", study_id, "scorings"), limit=page_size)
