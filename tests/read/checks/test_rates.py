import pytest

from tests.read.checks import corpus

pytestmark = pytest.mark.thorough


def test_at_most_one_sound_file_in_a_hundred_is_doubted():
    assert corpus.false_alarms(200).total() <= 2


def test_at_most_one_fault_in_twenty_is_missed():
    assert corpus.misses(100).total() <= 5
