from contextlib import closing

import pytest

from otnode.disk.journal import Journal, records, records_from
from otnode.model.errors import InputError


@pytest.fixture
def path(tmp_path):
    with closing(Journal(tmp_path / "journal", {"format": 1}, durable=True)) as journal:
        journal.append("first")
        journal.append("second")
    return tmp_path / "journal"


def test_a_record_cut_short_anywhere_is_dropped_and_written_over(path):
    whole = path.read_bytes()
    for missing in range(1, 15):
        path.write_bytes(whole[:-missing])
        with closing(Journal(path, None, durable=False)) as journal:
            journal.append("third")
        assert list(records(path)) == [{"format": 1}, "first", "third"]


def test_damage_is_never_taken_for_a_round_that_was_not_sent(path):
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x40]) + whole[at + 1 :])
        with pytest.raises(InputError, match="damaged"):
            list(records(path))


@pytest.mark.parametrize("kept", range(19))
def test_a_tail_of_zeros_is_dropped_and_written_over(path, kept):
    """A power cut can leave the file's new length on disk without its new content."""
    path.write_bytes(path.read_bytes()[: kept - 19] + bytes(4096))
    with closing(Journal(path, None, durable=False)) as journal:
        journal.append("third")
    assert list(records(path)) == [{"format": 1}, "first", "third"]


def test_zeros_before_a_whole_record_are_damage(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:-37] + bytes(18) + whole[-19:])
    with pytest.raises(InputError, match="damaged"):
        list(records(path))


def witnessed(path, *more):
    with closing(Journal(path, None, durable=True, witnessed=True)) as journal:
        for record in more:
            journal.append(record)
    return list(records(path))[1:]


@pytest.mark.parametrize("tail", [b"", bytes(19), bytes(4096)], ids=len)
@pytest.mark.parametrize("lost", [1, 10, 18, 37])
def test_a_witness_misses_a_record_that_was_acted_on(path, lost, tail):
    witnessed(path, "third")
    path.write_bytes(damaged := path.read_bytes()[:-lost] + tail)
    with pytest.raises(InputError, match="may have lost what was sent"):
        witnessed(path)
    assert path.read_bytes() == damaged


def test_a_witness_passes_over_a_record_that_was_not(path):
    witnessed(path, "third")
    path.write_bytes(path.read_bytes() + bytes(100))
    assert witnessed(path, "fourth") == ["first", "second", "third", "fourth"]
    Journal(path, {"format": 1}, durable=True, witnessed=True).close()
    assert witnessed(path) == []


def test_with_no_witness_yet_zeros_may_hide_a_record(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:-3] + bytes(3))
    with pytest.raises(InputError, match="may have lost what was sent"):
        witnessed(path)
    path.write_bytes(whole[:-3])
    assert witnessed(path) == ["first"]


def test_a_growing_journal_is_followed(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:-3])
    with path.open("rb") as file:
        assert list(records_from(file)) == [{"format": 1}, "first"]
        path.write_bytes(whole)
        assert list(records_from(file)) == ["second"]
