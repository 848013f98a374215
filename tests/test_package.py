import ast
import os
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from support.places import ROOT

#: What each folder may import directly. It may also import what those may.
MAY_IMPORT = {
    "runtime": set(),
    "datasets": set(),
    "storage": set(),
    "assessment": {"datasets", "runtime"},
    "procedures": {"assessment"},
    "priors": set(),
    "simulate": {"procedures", "storage"},
    "conditioning": {"priors", "simulate", "storage"},
    "performance": {"simulate", "storage"},
    "report": {"performance", "storage"},
    "studies": {"conditioning", "report"},
    "cli": {"studies"},
    "scripting": {"studies"},
}


def allowed(folder):
    return MAY_IMPORT[folder].union(*map(allowed, MAY_IMPORT[folder]))


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    imported = set()
    for path in (ROOT / folder).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        nodes = [
            node
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
        ]
        imported |= {
            (node.module or node.names[0].name).split(".")[0]
            for node in nodes
            if node.level == depth
        }
    assert imported - {"errors", "__version__"} <= allowed(folder)


def modules():
    """Each source file by its dotted name. A package stands for its __init__.py."""
    paths = [path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]
    return {
        ".".join(x.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): x
        for x in paths
    }


def imports_of(path, known):
    """Those inside functions and under TYPE_CHECKING too."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = ".".join(
                [*package[: len(package) + 1 - node.level], *filter(None, [node.module])]
            )
            yield from (
                f"{base}.{x.name}" if f"{base}.{x.name}" in known else base for x in node.names
            )


def test_no_file_imports_itself_by_any_way_round():
    known = modules()
    graph = {name: set(imports_of(path, known)) for name, path in known.items()}
    assert "simulate.loop.trial" in graph["simulate.loop.closed_loop"]
    TopologicalSorter(graph).prepare()  # it raises with the circle
    graph["simulate.loop.trial"].add("simulate.loop.closed_loop")
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_no_folder_has_more_than_15_modules():
    counts = Counter(x.parent for x in modules().values() if x.stem != "__init__")
    assert [folder for folder, count in counts.items() if count > 15] == []


def test_no_text_file_is_read_or_written_in_the_encoding_of_the_machine():
    def is_unstated(node):
        name = getattr(node.func, "attr", "") if isinstance(node, ast.Call) else ""
        if name not in ("read_text", "write_text"):
            return False
        return len(node.args) == (name == "write_text") and "encoding=" not in ast.unparse(node)

    paths = [*modules().values(), *ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/*.py")]
    assert [x for x in paths if any(map(is_unstated, ast.walk(ast.parse(x.read_bytes()))))] == []


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    source = tmp_path / "source"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info")
    shutil.copytree(
        ROOT,
        source,
        ignore=lambda folder, names: (
            unwanted(folder, names) | ({"results"} if folder == str(ROOT) else set())
        ),
    )
    command = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        source,
    ]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("fishmse/")}
    files = [
        path for folder in MAY_IMPORT for path in (source / folder).rglob("*") if path.is_file()
    ]
    root = {
        f"fishmse/{name}"
        for name in ("__init__.py", "__init__.pyi", "__main__.py", "errors.py", "py.typed")
    }
    assert packed == root | {f"fishmse/{path.relative_to(source).as_posix()}" for path in files}


def test_the_sampling_example(tmp_path):
    command = [sys.executable, ROOT / "examples/sample_a_posterior.py", "--draws", "150"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "PGK" in done.stdout) == (0, True), done.stderr
    assert (tmp_path / "posterior.nc").exists()


def test_the_diagnostics_notebook(albacore_run, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("POSTERIOR", str(albacore_run[0] / "posterior.nc"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "examples/diagnostics.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 3
    assert "elpd" in str(outputs)
