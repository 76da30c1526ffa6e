"""Numbers and names as a reader sees them."""

from dpot.results.text import listed, number, percent, rounded_up


def test_numbers_read_well_and_an_epsilon_is_never_rounded_down():
    shown = [number(value) for value in (1234567.8, 0.123456, 99.99999, -2.5, 0.0, 3e-9)]
    assert shown == ["1,234,568", "0.1235", "100", "-2.5", "0", "3e-09"]
    assert [*map(rounded_up, (147.41, 0.1 + 0.2, 2.0))] == [147.5, 0.3, 2.0]


def test_a_share_is_not_rounded_to_none_or_all():
    shown = [*map(percent, (0, 1e-7, 0.0345, 0.9999, 1))]
    assert shown == ["0%", "under 0.1%", "3.5%", "over 99%", "100%"]


def test_a_list_counts_what_it_does_not_name():
    assert listed([]) == "" and listed(["a"]) == "a"
    assert listed([*"abcd"]) == "a, b, c and d"
    assert listed(["Cook, IL", *"bcd"], 3000) == "Cook, IL; b; c and 2,997 more"
