"""Any name is safe as a name, from a user's table to the report."""

import html
import json

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from fishmse.storage import read_posterior, read_projection
from support.commands import fishmse

LETTERS = st.sampled_from([*"/\\.'\"<>&$%{}[]=:;,* _-aAéñ鮪كЖ", "..", "_time"])
NAMES = st.lists(LETTERS, min_size=1, max_size=8).map(lambda x: f"x{''.join(x)}y")


def run(*arguments):
    result = fishmse(*arguments)
    assert result.exit_code == 0, result.stderr


@settings(
    max_examples=1,
    deadline=None,
    derandomize=True,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(NAMES)
@example("(kg/h) \"a.b\" <i>鮪</i> \\$x$ 'c'")
def test_names_pass_through_every_command(tmp_path_factory, name):
    folder, rng = tmp_path_factory.mktemp("names"), np.random.default_rng(1)
    catch, biomass = np.r_[np.linspace(800, 3000, 10), np.linspace(2800, 1200, 10)], [20_000.0]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 20_000) - taken)
    indices = [f"cpue {name}", f"CPUE {name}", f"cpue {name}_panel"]
    columns = {x: biomass * rng.lognormal(-9, 0.15, 20) for x in indices}
    table = pd.DataFrame({"year": np.arange(1995, 2015), f"catch {name}": catch, **columns})
    table.to_csv(folder / "stock.csv", index=False)
    named = [f"--catch-column=catch {name}", *(f"--index-column={x}" for x in indices)]
    run(
        "assess", folder / "stock.csv", *named, "--method", "ml", "--quick", "--out", folder / "fit"
    )

    names = [f"a{name}", f"A{name}"]
    lower, upper, index = (json.dumps(x, ensure_ascii=False) for x in (*names, indices[1]))
    study = f"""extends = "fit/study.toml"
posterior = "fit/posterior.nc"
procedures = [
    {{ rule = "IRate", name = {lower}, indices = [{index}] }},
    {{ rule = "ConstantCatch", name = {upper}, catch = 1000 }},
]
objectives = [{{ indicator = "PGK", at_least = 0.6 }}]
scenarios = {{ {lower} = {{ weight = 1 }}, {upper} = {{ weight = 2 }} }}
[[tuning]]
procedure = {upper}
parameter = "catch"
between = [100, 4000]
indicator = "PGK"
target = 0.6
"""
    (folder / "mse.toml").write_text(study, encoding="utf-8")
    out = "--quick", "--out", folder / "mse"
    run("run", folder / "mse.toml", *out)
    projection = read_projection(folder / "mse" / "projection.nc")
    assert list(projection["procedure"].data) == list(projection["scenario"].data)[1:] == names
    assert list(read_posterior(folder / "fit" / "posterior.nc").posterior["index"].data) == indices
    run("tune", folder / "mse.toml", *out)
    run("advise", folder / "mse.toml", "--procedure", names[0], *out[1:])
    run("report", folder / "mse")
    body = html.unescape((folder / "mse/report.html").read_text("utf-8").partition("<main>")[2])
    assert all(x in body for x in names + indices)
