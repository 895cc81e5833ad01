"""A study through the client that openapi-python-client has made, as the package `generated`.

It runs in that tool's environment, as `through_generated_client.py URL PANEL`, and prints what the client parsed.
"""

import json
import sys
from datetime import UTC, datetime

from generated import Client, models
from generated.api.elicitation import erase_everywhere, list_answers, set_answers, set_items, start_round, track_record
from generated.api.reports import scoring_feedback
from generated.api.studies import change_study, create_scoring, create_study, get_scoring, get_study

client, panel = Client(sys.argv[1], httpx_args={"trust_env": False}), json.loads(sys.argv[2])


def call(route, *ids, **arguments):
    response = route.sync_detailed(*ids, client=client, **arguments)
    assert response.status_code < 300, response.content
    return response.parsed


def send(expert, item, answer, **more):
    change = models.AnswerChange.from_dict({"expert": expert, "item": item, "answer": answer, **more})
    return call(set_answers, study, body=models.AnswerChanges([change]))


*early, late = panel["items"]
study = call(create_study, body=models.Panel(items=[models.Item.from_dict(item) for item in early])).id
call(set_items, study, body=models.ItemChanges([models.ItemChange.from_dict(late)]))
for expert in panel["experts"]:
    for item, answer in expert["assessments"].items():
        send(expert["id"], item, answer, rationale=expert.get("rationales", {}).get(item))
call(start_round, study)
call(set_answers, study, body=models.AnswerChanges([models.AnswerChange("A", "breach", 0.2)]))  # its rationale stays
send("gone", "breach", 0)
call(erase_everywhere, body=models.ErasureRequest("gone"))
closing = models.ItemChange(late["id"], closes_at=datetime(2020, 1, 1, tzinfo=UTC))
call(set_items, study, body=models.ItemChanges([closing]))
call(set_items, study, body=models.ItemChanges([models.Item(item["id"]) for item in panel["items"]]))  # resets nothing
call(change_study, study, body=models.StudyChange(settings=models.Settings(preset=models.SettingsPresetType0.FORECAST)))
scoring = call(create_scoring, study, body=models.Settings(), round_=1)
optimised = call(create_scoring, study, body=models.Settings(cutoff=models.SettingsCutoffType1.OPTIMIZE, detail=True))
parsed = {
    "study": call(get_study, study),
    "answers": call(list_answers, study, history=True),
    "own": call(get_scoring, study, scoring.id),
    "optimised": optimised,
    "feedback": call(scoring_feedback, study, scoring.id, expert="A"),
    "record": call(track_record, body=models.TrackRecordRequest([study])),
    "refusal": set_answers.sync(study, client=client, body=models.AnswerChanges([models.AnswerChange("A", "x", 1)])),
}
families = [type(row.answer).__name__ for row in parsed["answers"].items]
print(json.dumps({name: each.to_dict() for name, each in parsed.items()} | {"types": families}))
