import pytest

from support.fuzzing import READERS, is_read


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused_as_bad_input(reader, tmp_path):
    outcomes = {is_read(reader, seed, tmp_path) for seed in range(500 if reader == "table" else 80)}
    assert outcomes == {True, False}
