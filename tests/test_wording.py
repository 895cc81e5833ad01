"""Lists in sentences."""

from panelscore.wording import level_names, listing, quoted


def test_a_long_list_ends_with_a_count():
    assert listing("abca") == "a, b and c"
    assert listing("abc", 2) == "a, b and c"
    assert listing("abcd", 2) == "a, b and 2 more"


def test_with_a_total_the_first_few_suffice():
    assert listing("a", total=1_201) == "a and 1,200 more"
    assert quoted("ab", total=3) == "'a', 'b' and 1 more"
    assert quoted("ab", total=2) == "'a', 'b'"


def test_levels_rise():
    assert level_names([0.95, 0.025, 0.5]) == "2.5%, 50%, 95%"
