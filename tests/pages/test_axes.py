import pytest
from hypothesis import given
from hypothesis import strategies as st

from panelscore.pages.axes import Axis


def labels_of(axis, room=44):
    return [label for _, label in axis.ticks(room=room)]


@pytest.mark.parametrize(
    ("low", "high", "log", "labels"),
    [
        (0.02, 0.93, False, ["0.2", "0.4", "0.6", "0.8"]),
        (1000.1, 1000.45, False, ["1000.1", "1000.2", "1000.3", "1000.4"]),
        (0.8, 30, True, ["1", "2", "5", "10", "20"]),
        (2e-9, 5, True, ["10⁻⁸", "10⁻⁶", "0.0001", "0.01", "1"]),
        (41, 48, True, ["42", "44", "46", "48"]),
        (7, 7, False, ["7"]),
    ],
)
def test_ticks_are_round(low, high, log, labels):
    assert labels_of(Axis(low, high, log=log)) == labels


def test_positions_follow_the_scale():
    assert Axis(1, 100, log=True).position([1, 10, 1000]) == pytest.approx([0, 0.5, 1.5])
    assert Axis(-1.5e308, 1.5e308, log=False).position([0, 1.5e308]).tolist() == [0.5, 1]
    assert Axis(3, 3, log=False).position(3) == 0.5


def test_an_axis_is_widened_as_far_as_floats_reach():
    assert Axis(10, 20, log=False).widened(0.1) == Axis(9, 21, log=False)
    assert Axis(1, 10, log=True).widened(1).position([0.1, 100]) == pytest.approx([0, 1])
    for axis in (Axis(0, 1.7e308, log=False), Axis(5e-324, 1, log=True), Axis(3, 3, log=True)):
        assert axis.widened(0.1) == axis


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2), st.booleans())
def test_any_range_has_distinct_ticks_on_the_axis(ends, log):
    axis = Axis(*sorted(abs(end) or 5e-324 for end in ends) if log else sorted(ends), log=log)
    ticks, labels = zip(*axis.ticks(room=44), strict=True)
    assert len(set(labels)) == len(ticks) > 0
    assert all(0 <= position <= 1 for position in axis.position(ticks))


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        (Axis(0.4, 1.6, holds="counts"), ["1"]),
        (Axis(0, 1, holds="shares"), ["0%", "20%", "40%", "60%", "80%", "100%"]),
        (Axis(-900, 10, holds="exponents"), ["10⁻⁸⁰⁰", "10⁻⁶⁰⁰", "10⁻⁴⁰⁰", "10⁻²⁰⁰", "1"]),
        (Axis.columns([f"2025-01-{day:02}" for day in range(1, 10)]), ["2025-01-01", "2025-01-04", "2025-01-07"]),
    ],
)
def test_labels_suit_what_the_axis_holds(axis, labels):
    assert labels_of(axis) == labels


def test_an_axis_around_values_passes_over_those_that_it_cannot_show():
    assert Axis.around([None, 10, float("inf"), 20], include=[0], margin=0.1) == Axis(-2, 22)
    assert Axis.around([0, 1, 100], margin=0, log=True) == Axis(1, 100, log=True)
    assert Axis.from_zero([0, None]) == Axis(0, 1)
