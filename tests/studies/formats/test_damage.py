"""Cut, shuffled and corrupted files give a panel or a clear refusal, and nothing else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from panelscore.errors import InvalidInputError
from tests.support.files import layout_samples, read, refusal, samples, substance, unzipped, zipped
from tests.support.release import for_a_release

SAMPLES = samples() | layout_samples()
TOKENS = [
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b" ",
    b"\0",
    b"\x1a",
    b"\xff",
    b"-",
    b".",
    b"%",
    b"{",
    b"[",
    b"<",
    b"&",
]
TOKENS += [b"0", b"9" * 400, b"e999", b"e-999", b"NaN", b"null", b"inf", b"log", b"\\ud800", b"\\u0000", b"item", b"5%"]


def outcome(files):
    """The panel, or None after a refusal that says where and why."""
    try:
        imported = read(files)
    except InvalidInputError as error:
        is_clear = error.code in ("limit_exceeded", "too_large") or all(f.file and f.message for f in error.faults)
        message = str(error).encode()
    else:
        imported.model_dump_json()
        return imported.panel
    assert is_clear, message
    return None


@st.composite
def corrupted(draw, files):
    files = dict(files)
    for _ in range(draw(st.integers(1, 3))):
        name = draw(st.sampled_from(list(files)))
        content = files[name]
        start = draw(st.randoms(use_true_random=True)).randint(0, len(content))
        end = start + draw(st.sampled_from([0, 1, 2, 7, 40, len(content)]))
        filling = draw(st.sampled_from([b"", content[start:end] * 2, *TOKENS]) | st.binary(max_size=3))
        files[name] = content[:start] + filling + content[end:]
    return files


def try_out(files, examples):
    @settings(max_examples=examples)
    @given(files)
    def check(drawn):
        outcome(drawn)

    check()


@pytest.mark.slow
@pytest.mark.parametrize("examples", [12, *for_a_release(80)])
@pytest.mark.parametrize("sample", SAMPLES)
def test_corrupted_files(sample, examples):
    try_out(corrupted(SAMPLES[sample]), examples)


@pytest.mark.slow
@pytest.mark.parametrize("examples", [20, *for_a_release(120)])
def test_a_sound_archive_of_corrupted_workbook_parts(examples):
    parts = corrupted(unzipped(SAMPLES["xlsx"]["study.xlsx"]))
    try_out(parts.map(lambda drawn: {"study.xlsx": zipped(drawn)}), examples)


@pytest.mark.parametrize("sample", ["xlsx", "zip", "json", "anduryl"])
def test_a_cut_document_is_always_refused(sample):
    [(name, content)] = SAMPLES[sample].items()
    for end in range(0, len(content) - 2, 13):
        assert refusal({name: content[:end]}).faults[0].file == name


@pytest.mark.release
@pytest.mark.slow
@pytest.mark.parametrize("sample", ["wide", "long", "excalibur"])
def test_a_file_cut_anywhere_changes_no_number_but_its_last(sample):
    """Rows that are gone cannot be missed, and "170" cannot be told from the start of "1700"."""
    whole = read(SAMPLES[sample]).panel
    answers = {(expert.id, item): answer for expert in whole.experts for item, answer in expert.assessments.items()}
    for name, content in SAMPLES[sample].items():
        for end in range(len(content)):
            panel = outcome(SAMPLES[sample] | {name: content[:end]})
            if panel is None or panel.quantile_levels != whole.quantile_levels:
                continue
            changed = [
                value
                for expert in panel.experts
                for item, answer in expert.assessments.items()
                for value, original in zip(answer, answers[expert.id, item], strict=True)
                if value not in (None, original)
            ]
            assert changed == [] or (sample == "wide" and changed == [float(content[:end].split(b",")[-1])])
            originals = {item.id: item.realization for item in whole.items}
            assert all(item.realization in (None, originals.get(item.id)) for item in panel.items)


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["wide", "long", "excalibur", "elicipy"])
@given(random=st.randoms(use_true_random=True), header_moves=st.booleans())
def test_shuffled_lines_give_the_same_study_or_a_refusal(sample, random, header_moves):
    files = {}
    for name, content in random.sample(list(SAMPLES[sample].items()), len(SAMPLES[sample])):
        lines, kept = content.splitlines(keepends=True), 0 if header_moves else 1
        files[name] = b"".join(lines[:kept] + random.sample(lines[kept:], len(lines) - kept))
    panel = outcome(files)
    if panel is not None or not header_moves:
        assert list(map(sorted, substance(panel))) == list(map(sorted, substance(read(SAMPLES[sample]).panel)))
