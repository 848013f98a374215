import numpy as np

from fishmse.storage.checkpoints import CheckpointFolder


def test_a_piece_of_many_arrays_with_any_names_comes_back(tmp_path):
    piece = {f"sélectivité_Δ/{i}": np.arange(i % 4 + 1.0) for i in range(3000)} | {"checksum": 1}
    folder = CheckpointFolder(tmp_path)
    folder.save("piece", piece)
    np.testing.assert_equal(folder.load("piece"), piece)
    assert folder.view("piece", "sélectivité_Δ/2").tolist() == [0, 1, 2]
