"""The manual against the product: its links, and the names that it must cover."""

import re
from dataclasses import dataclass, fields
from typing import ClassVar, get_args

import pytest
import typer
import xarray as xr
from pydantic import BaseModel

from fishmse import conditioning
from fishmse.cli.commands import app
from fishmse.conditioning import sample
from fishmse.performance import STANDARD, Scenario
from fishmse.priors import Prior, build_priors
from fishmse.procedures.loading import BUILT_IN
from fishmse.studies import Study, list_studies
from fishmse.studies.assemble.sampler import SAMPLERS
from fishmse.studies.file.keys import StudyFile
from support.places import ROOT

PAGES = {x: x.read_text(encoding="utf-8") for x in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def anchors(text):
    titles = re.findall(r"(?m)^#+ (.+)", text)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere_and_every_page_is_listed():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            assert not anchor or anchor in anchors(PAGES[target]), (page.name, anchor)
    assert [x.name for x in PAGES if x.name not in PAGES[ROOT / "README.md"]] == ["README.md"]


def test_every_file_that_the_layout_page_names_is_there():
    sources = [x.relative_to(ROOT).as_posix() for x in ROOT.glob("[!.]*/**/*.py")]
    named = re.findall(r"`([\w/]+\.py)`", PAGES[ROOT / "docs/layout.md"])
    assert len(named) > 20
    assert [x for x in named if not any(f"/{path}".endswith(f"/{x}") for path in sources)] == []


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield name
            yield from keys_of(field.annotation)
    for part in get_args(kind):
        yield from keys_of(part)


def test_every_key_option_rule_and_indicator_is_in_the_manual():
    commands = typer.main.get_command(app).commands
    options = [x for command in commands.values() for own in command.params for x in own.opts]
    classes = *BUILT_IN, *SAMPLERS.values(), Scenario
    names = {*keys_of(StudyFile), *commands, *STANDARD, *list_studies()}
    names |= {x for x in options if x.startswith("--")} | {rule.__name__ for rule in BUILT_IN}
    names |= {field.name for kind in classes for field in fields(kind)}
    words = set(re.findall(r"[\w-]+", " ".join(PAGES.values())))
    assert sorted(names - words) == []


def test_the_sampler_of_the_layout_page_runs():
    (code,) = re.findall(r"(?s)```python\n(.*?)```", PAGES[ROOT / "docs/layout.md"])
    names = {**vars(conditioning), "dataclass": dataclass, "ClassVar": ClassVar, "xr": xr}
    exec(code, names)
    prior = build_priors({"r": Prior("Uniform", lower=0.2, upper=0.4), "K": 500}, {}, {})
    found = sample(prior, Study("south-atlantic-albacore").model, [], names["FromThePrior"]())
    assert float(found["posterior"]["r"].median()) == pytest.approx(0.3, abs=0.015)
