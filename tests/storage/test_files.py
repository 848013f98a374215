import errno

import pandas as pd
import pytest
import xarray as xr

from fishmse.errors import InputError
from fishmse.storage import read_posterior, read_projection, write_projection
from fishmse.storage.files import replacing, write_csv

PROJECTION = xr.Dataset({"PGK": ("procedure", [0.5])}, {"procedure": ["règle <1>"]})


def test_a_projection_comes_back_with_its_format(tmp_path):
    write_projection(tmp_path / "p.nc", PROJECTION)
    xr.testing.assert_identical(
        read_projection(tmp_path / "p.nc"), PROJECTION.assign_attrs(fishmse_format=1)
    )


def test_a_failed_write_leaves_the_earlier_file_and_no_other(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "p.nc") as temporary:
            temporary.write_text("half", encoding="utf-8")
            raise OSError(errno.ENOSPC, "full")

    (tmp_path / "p.nc").write_text("earlier", encoding="utf-8")
    with pytest.raises(InputError, match="No space left on device"):
        fill_the_disk()
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["earlier"]


def test_files_that_cannot_be_used_are_explained(tmp_path):
    path = tmp_path / "p.nc"
    write_projection(path, PROJECTION)
    with pytest.raises(InputError, match="holds no posterior"):
        read_posterior(path)
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError, match="cut off"):
        read_projection(path)
    for attrs, message in (({"fishmse_format": 2}, "Upgrade fishmse"), ({}, "did not write it")):
        PROJECTION.assign_attrs(attrs).to_netcdf(path, engine="h5netcdf")
        with pytest.raises(InputError, match=message):
            read_projection(path)


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    write_csv(
        tmp_path / "t.csv", pd.DataFrame({"@name": ["=1+1", "-x", "a,b"], "value": [-1.5, 2, 3]})
    )
    assert (tmp_path / "t.csv").read_text(
        encoding="utf-8"
    ) == "'@name,value\n'=1+1,-1.5\n'-x,2.0\n\"a,b\",3.0\n"
