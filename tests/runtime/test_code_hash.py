import importlib
import sys

from fishmse.runtime.code_hash import with_imports


def test_the_modules_behind_a_users_file_are_found(tmp_path, monkeypatch):
    files = {
        "rule.py": "import numpy\nfrom my_kit.first import LEVEL\n",
        "my_kit/__init__.py": "",
        "my_kit/first.py": "from . import second\nLEVEL = 1\n",
        "my_kit/second.py": "",
        "my_kit/unused.py": "",
    }
    (tmp_path / "my_kit").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("my_kit.first", "my_kit.unused"):
        importlib.import_module(name)
    found = with_imports([tmp_path / "rule.py"])
    for name in [name for name in sys.modules if name.startswith("my_kit")]:
        del sys.modules[name]
    assert found == [tmp_path / name for name in list(files)[:-1]]
