"""Synthetic files with the habits of real ones, each with the answers and true values that it stands for."""

import random
from itertools import product
from typing import NamedTuple

EXPERTS = ["expert", "participant", "ExpertID", "user_name", "sme", "Panel member", "Teilnehmer", "PROLIFIC_PID"]
PARTS = [
    {"item": ["quay", "cranes", "silt", "berth", "ferry"]},
    {"Frage": ["quay", "cranes", "silt", "berth", "ferry"]},
    {"question": ["depth", "width", "flow"], "site": ["north", "south"]},
    {"Species": ["heron", "otter", "wren"], "Scenario": ["A", "B", "C"], "Year": [2040, 2070]},
    {"location_name": ["north", "south"], "type": ["cases", "deaths"], "target_end_date": ["2031-03-08", "2031-03-15"]},
    {"Threat": [1, 2, 3], "Life stage": ["egg", "adult"]},
    {"parameter": ["survival", "fertility"], "Dose": [1, 2, 3, 4, 5, 6, 7]},
]
LEVELS = [
    ["5%", "50%", "95%"],
    ["p05", "p50", "p95"],
    ["low", "best", "high"],
    ["Lowest rate", "Most likely rate", "Highest rate"],
    ["lower", "point", "upper"],
]
ROUNDS = [("round", [1, 2]), ("Delphi", ["R1", "R2", "R3"]), ("when", ["initial", "revised"]), ("Phase", ["I", "II"])]
EXTRAS = {
    "Comments": lambda row: row.dice.choice(["", "", "unsure", "see report"]),
    "Timestamp": lambda row: f"2031-03-0{row.turn + 1} 1{row.expert}:{row.dice.randrange(10, 60)}:07",
    "Duration (in seconds)": lambda row: row.dice.randrange(20, 900),
    "submission_id": lambda row: f"s{row.expert}{row.turn}",
    "Sector": lambda row: ["public", "private"][row.expert % 2],
    "years_active": lambda row: 3 + 2 * row.expert,
    "Familiarity": lambda row: row.dice.choice(["none", "some", "much"]),
    "Survey": lambda row: "Harbour 2031",
}


class Row(NamedTuple):
    dice: random.Random
    expert: int
    turn: int


class Invented(NamedTuple):
    files: dict
    items: list
    """For each item its true value, and each expert's answer."""
    habits: str


def invent(seed):
    dice = random.Random(seed)
    names = dice.choice([["Ada", "Bo", "Cy", "Di", "Ed", "Flo"], ["101", "102", "103", "104", "105"]])
    who, parts, levels = dice.choice(EXPERTS), dice.choice(PARTS), dice.choice(LEVELS)
    layout = dice.choice(["rows", "rows", "values", "form", "sheets"])
    repeats = dice.choice(["", "", "rounds", "again"])
    truths = dice.choice(["", "listed", "wider"] if layout != "form" else [""])
    extras = dice.sample(list(EXTRAS), dice.randrange(4))
    share = dice.choice([1, 1, 0.8])
    turn_header, turns = dice.choice(ROUNDS) if repeats == "rounds" else (None, [1, 2][: 1 + bool(repeats)])
    keys = list(product(*parts.values()))
    truth = {key: round(dice.uniform(200, 900), 1) for key in keys}
    again = dice.sample(range(len(names)), 2)
    final, records = {key: {} for key in keys}, []
    asked = {(e, key) for e in range(len(names)) for key in keys if e < 2 or dice.random() < share}
    for (turn, label), (expert, name) in product(enumerate(turns), enumerate(names)):
        if repeats == "again" and turn and expert not in again:
            continue
        own = {who: name} | ({turn_header: label} if turn_header else {})
        answers = {key: sorted(round(dice.uniform(100, 999), 1) for _ in levels) for key in keys}
        answers = {key: answer for key, answer in answers.items() if (expert, key) in asked}
        records += _records(layout, own, Row(dice, expert, turn), extras, answers, parts, levels)
        for key, answer in answers.items():
            final[key][name] = answer
    header = list(dict.fromkeys(name for record in records for name in record))
    if layout != "form":
        others = [name for name in header if name not in levels]
        at = dice.randrange(len(others) + 1)
        dice.shuffle(others)
        header = others[:at] + [name for name in header if name in levels] + others[at:]
    files = {"answers.csv": _table(header, records)}
    if layout == "sheets":
        header.remove(who)
        files = {f"{name}.csv": _table(header, [one for one in records if one[who] == name]) for name in names}
    if truths:
        rows = [[*key, truth[key]] for key in keys[: -1 if truths == "wider" else None]]
        rows += [[*keys[0][:-1], 1999, 5.5]] * (truths == "wider")
        files["truth.csv"] = [[*parts, dice.choice(["true_value", "observed", "resolution"])], *rows]
    known = keys[: {"": 0, "wider": -1}.get(truths)]
    items = [(truth[key] if key in known else None, final[key]) for key in keys]
    return Invented(files, items, f"{layout}, {repeats}, {truths}, {share}: {header[:12]}")


def _records(layout, own, row, extras, answers, parts, levels):
    def noted():
        return own | {name: EXTRAS[name](row) for name in extras}

    if layout == "form":
        cells = ((key, *pair) for key, answer in answers.items() for pair in zip(levels, answer, strict=True))
        return [noted() | {f"{' '.join(map(str, key))} - {level}": value for key, level, value in cells}]
    starts = {key: noted() | dict(zip(parts, key, strict=True)) for key in answers}
    if layout == "values":
        cells = (
            (key, *pair) for key, answer in answers.items() for pair in zip((0.05, 0.5, 0.95), answer, strict=True)
        )
        return [starts[key] | {"quantile": level, "value": value} for key, level, value in cells]
    return [starts[key] | dict(zip(levels, answer, strict=True)) for key, answer in answers.items()]


def _table(header, records):
    return [header, *([record.get(name, "") for name in header] for record in records)]
