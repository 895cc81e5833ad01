"""Names in a text. The people are invented."""

import unicodedata

import pytest

from panelscore.studies.reports import mentions
from panelscore.studies.reports.mentions import Mentions

PEOPLE = {
    "1": ["ada.okafor@example.org", "Dr Ada N. Okafor"],
    "2": ["E10", "Siobhán O'Brien-Müller"],
    "3": ["A", "王小明"],
    "4": ["12", "Max Young"],
    "5": ["MW", "Will Long"],
    "6": ["asa", "May Li"],
    "7": ["Expert 7", "Jan van Dijk"],
    "8": ["Ministry of Water", "Eva van Dijk"],
    "9": ["田中太郎", "김철수", "สมชาย ใจดี", "Иван Петров", "अनिल शर्मा", "Iş\u0131k Strauß"],
}
replaced = Mentions(PEOPLE, {who: f"<{who}>" for who in PEOPLE}).replaced


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[(f"as {name} says", "as <1> says") for name in (
            "ADA OKAFOR", "aDA oKAFOR", "ada\nokafor", "Ada\xa0Okafor", "Ada \r\n\u200bOkafor", "Okafor, Ada", "okafor",
            "ada", "AdaOkafor", "Oka\xadfor", "Oka-\nfor", "Dr. Ada N. Okafor", "ada.okafor@example.org", "\uff21da",
        )],
        *[(f"({name})", "(<2>)") for name in (
            "O\u2019Brien\u2011Müller", "O\u02bcBrien", "OBRIEN", "o'brien muller", "E10", "Siobhan",
            unicodedata.normalize("NFD", "Siobhán Müller"),
        )],
        ("okafor2024_flow, OkaforFlow, Okafor's", "<1>2024_flow, <1>Flow, <1>'s"),
        ("根据王小明的估计", "根据<3>的估计"),
        ("王 小明和小明和王教授在王国", "<3>和<3>和<3>在王国"),
        ("根据Okafor的估计", "根据<1>的估计"),
        ("田中さんの予測", "<9>さんの予測"),
        (unicodedata.normalize("NFD", "김철수가 말한"), "<9>가 말한"),
        ("ตามที่สมชายกล่าว", "ตามที่<9>กล่าว"),
        ("ПЕТРОВ / x / शर्मा / x / IŞIK / x / STRAUSS", "<9> / x / <9> / x / <9> / x / <9>"),
        ("max young, or Young, or Max?", "<4>, or <4>, or <4>?"),
        ("Young's view, and Dr May's, and Li's", "<4>'s view, and Dr <6>'s, and <6>'s"),
        ("Jan van Dijk and Van Dijk and Van Dijk, Eva", "<7> and an expert and <8>"),
    ],
)  # fmt: skip
def test_a_name_is_found_however_it_is_written(text, expected):
    assert replaced(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Will the max flow of a young dike last long? How long will it, in May 2030?",
        "Max depth of water, as a share. Water level: Long waves",
        "A 12 MW pump, e10, 1E10, max_flow, an Expert panel, Expert 70",
        "Canada adapts; Okaforite; Limburg; li; example.org; 王国",
        unicodedata.normalize("NFD", "Débit à Genève"),
    ],
)
def test_the_texts_own_words_stay(text):
    assert replaced(text) == text


def test_one_who_has_no_stand_in_is_named():
    found = Mentions({"7": ["Jan Dijk"], "8": ["Eva Dijk"]}, {"8": "another"})
    assert found.replaced("Jan Dijk or Eva Dijk or Dijk") == "Jan Dijk or another or another"


def test_the_steps_for_a_text_do_not_grow_with_the_panel(monkeypatch):
    steps, search = [], mentions.bisect_left
    monkeypatch.setattr(mentions, "bisect_left", lambda keys, key: steps.append(key) or search(keys, key))
    people = {str(n): [f"Given{n} Family{n}"] for n in range(2000)}
    assert (
        Mentions(people, dict.fromkeys(people, "X")).replaced("The flow, says GIVEN77 FAMILY77") == "The flow, says X"
    )
    assert len(steps) < 10
