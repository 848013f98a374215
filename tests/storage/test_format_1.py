"""What users stored with the first release opens, whole, in this one."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest

from fishmse import studies
from fishmse.performance import evaluate_procedures, judge, performance_table
from fishmse.storage import posterior_draws, read_posterior, read_projection
from fishmse.storage.inference import import_arviz, to_tree
from support.places import ROOT

KEPT = ROOT / "tests/format_1"
pytestmark = pytest.mark.filterwarnings("ignore:The sampler has not settled")


def assert_holds_every_number(opened, group):
    for name, stored in group.items():
        if isinstance(stored, h5py.Group):
            assert_holds_every_number(opened[name], stored)
        elif stored.dtype.kind == "f" and b"not a netCDF variable" not in stored.attrs.get(
            "NAME", b""
        ):
            np.testing.assert_array_equal(opened[name], stored[()])


def test_every_number_of_both_files_is_read():
    readers = {
        "posterior.nc": lambda x: to_tree(read_posterior(x)),
        "projection.nc": read_projection,
    }
    for name, read in readers.items():
        with h5py.File(KEPT / name) as stored:
            assert stored.attrs["fishmse_format"] == 1
            assert_holds_every_number(read(KEPT / name), stored)
    assert import_arviz().from_netcdf(KEPT / "posterior.nc").posterior["K"].shape == (2, 20)


def test_the_projection_gives_its_table_and_verdict_again():
    projection = read_projection(KEPT / "projection.nc")
    table, stored = performance_table(projection), pd.read_csv(KEPT / "performance.csv")
    pd.testing.assert_frame_equal(table, stored, check_dtype=False, atol=1e-12)
    assert judge(projection)["met"].tolist()[:3] == [True, False, True]


@pytest.mark.filterwarnings("error:.*Run `fishmse condition` again")
def test_the_study_takes_its_posterior_and_gives_the_same_results(tmp_path):
    folder = shutil.copytree(KEPT, tmp_path / "kept")
    assert studies.report(folder).stat().st_size > 100_000
    assert studies.advise(folder, "IRate", folder).circumstances is not None
    assert studies.evaluate(folder, folder).sizes["draw"] == 10

    # Which draws an evaluation takes is random. On those that it took then, it gives the same.
    study, stored = studies.Study(folder), read_projection(KEPT / "projection.nc")
    draws = posterior_draws(read_posterior(KEPT / "posterior.nc"))
    taken = {name: values[stored["posterior_draw"]] for name, values in draws.items()}
    parts = study.model, taken, study.procedures, study.future, study.indices
    again = evaluate_procedures(*parts, scenarios=study.scenarios, seed=study.seed)
    np.testing.assert_allclose(again["Cmean"], stored["Cmean"], 1e-6)
