"""Public data that the built-in studies fetch, pinned by commit and hash."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ..errors import FishmseWarning, InputError, unknown_name
from .files.cells import read_bytes


class Download(NamedTuple):
    url: str
    sha256: str


_SKIPJACK = "https://raw.githubusercontent.com/iotcwpm/SKJ/f43b04056c5b2aa93cc0836993dac88fa9c40d95"

_BIGEYE_CPUE = (
    "https://raw.githubusercontent.com/pjumppanen/niMSE-IO-BET-YFT/"
    "57e03236b96b9b8342a7d46b88ce80a06ad23587/CPUEfromIOTC/"
    "IOTC-2019-WPTT21-DATA13a-CPUE_BET_YFT_joint/BET/trop_cl0_hb1_hk1_TW2005_discard2"
)
_BIGEYE_HASHES = {
    ("R1", "novess_5279"): "c52e29fd6ad509232b6e74abcc9a9587ca6477665d8a0de412d400a7ffd7fa7c",
    ("R1", "novess_allyrs"): "1d4f2ff85c5647b56efbc95fca0233ac71780320fa55aca89dbeec59511b3083",
    ("R1", "vessid_79nd"): "61313fa08c6d81be9f74679b69ff6a5369a12846c7457786fb465023b138cbc8",
    ("R2", "novess_5279"): "f1cae3e5fcb86bac6780afe4fc2a79b43eb6e3ec854ed380d8f5c2f4d4823124",
    ("R2", "novess_allyrs"): "fc5a1865128c806dee7103d90e526084c0342d50f04e7eb36f7314c83131d860",
    ("R2", "vessid_79nd"): "473ffd9f19d3311dcb0c37e78f984bf018e599ed7de1974161cd54eb4212f065",
}

#: Skipjack: compiled from IOTC data by N. Bentley and M. S. Adam. Bigeye: the IOTC's nominal
#: catches as packaged by I. Mosqueira, and the joint longline CPUE of IOTC-2019-WPTT21-DATA13a.
DOWNLOADS: Mapping[str, Download] = {
    "skipjack/catches.tsv": Download(
        f"{_SKIPJACK}/parameters/input/catches.tsv",
        "d097e82aef03510162123efaa75366f04c5474593faa85b29412cb4ea7bebe91",
    ),
    "skipjack/m_pl_cpue.tsv": Download(
        f"{_SKIPJACK}/data/input/m_pl_cpue.tsv",
        "df612b5ab1400134eed0749b30bcdaafc1c8e3a26e10c3756d6ba74ab5e8f413",
    ),
    "skipjack/w_ps_cpue.tsv": Download(
        f"{_SKIPJACK}/data/input/w_ps_cpue.tsv",
        "d22130d9d8e5feeba41c45fcd2f9560663c05b775054039ed68eccf90c146257",
    ),
    "skipjack/z_ests.tsv": Download(
        f"{_SKIPJACK}/data/input/z_ests.tsv",
        "cdcd33bab987f7ffdd2a0576c28c9876c4fe224458805be5190533071afa7602",
    ),
    "skipjack/size_freqs.tsv": Download(
        f"{_SKIPJACK}/data/input/size_freqs.tsv",
        "8252aba84b748f4ef67e2aab5763b8a6be7c22415e9839e966d1e2543e8dd256",
    ),
    "skipjack/pars.tsv": Download(
        f"{_SKIPJACK}/ss3/pars.tsv",
        "32381c62452401ce81dd49278cc8e99dc140d5450dba2e4d424b5a755d83c628",
    ),
    "bigeye/iotc.RData": Download(
        "https://raw.githubusercontent.com/iagomosqueira/tunadata/"
        "c983c8a0e99e9ac00616b9af4695c86834fa2bcc/data/iotc.RData",
        "28e9f80dc5803241f6b00043ee7f65cb44b58377f69e7251bfe579f43ee76920",
    ),
    **{
        f"bigeye/{file}": Download(f"{_BIGEYE_CPUE}/{file}", sha256)
        for (region, kind), sha256 in _BIGEYE_HASHES.items()
        for file in [f"Joint_regB2_{region}_dellog_{kind}_yq.csv"]
    },
}


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("FISHMSE_CACHE") or pooch.os_cache("fishmse"))


def fetch(name: str, folder: Path | None = None) -> Path:
    """The local path of a download, such as `skipjack/catches.tsv`.

    It is taken from `folder`, or else from the one that FISHMSE_DATA names. With neither, it is
    downloaded once into the user's cache, or the folder that FISHMSE_CACHE names.
    """
    if name not in DOWNLOADS:
        raise InputError(unknown_name("download", name, DOWNLOADS))
    local = folder or os.environ.get("FISHMSE_DATA")
    return _from_folder(name, Path(local).expanduser()) if local else _from_network(name)


def _from_folder(name: str, folder: Path) -> Path:
    path = next((p for p in (folder / name, folder / Path(name).name) if p.is_file()), None)
    if path is None:
        raise InputError(
            f"{folder / name}: no such file. Save {DOWNLOADS[name].url} there, "
            "or use --simulated to run on made-up data."
        )
    if hashlib.sha256(read_bytes(path)).hexdigest() != DOWNLOADS[name].sha256:
        message = f"{path} differs from the published file. It is used as it is."
        warnings.warn(message, FishmseWarning, stacklevel=3)
    return path


def _from_network(name: str) -> Path:
    import pooch

    url, sha256 = DOWNLOADS[name]
    path = cache_folder() / name
    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(url, f"sha256:{sha256}", fname=path.name, path=path.parent)
    except (OSError, ValueError) as error:
        cause = "its hash is not the pinned one" if "SHA256" in str(error) else _brief(error)
        raise InputError(
            f"{name}: could not download {url} ({cause}). Try again, or set FISHMSE_DATA to a "
            f"folder that holds {name}, or use --simulated to run on made-up data."
        ) from None
    return path


def _brief(error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"the server answered {response.status_code}"
    return getattr(error, "strerror", None) or type(error).__name__
