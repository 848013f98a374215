import multiprocessing
import time
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fishmse.errors import InputError
from fishmse.performance import Indicator, evaluate_procedures, performance_table
from fishmse.performance.evaluation import reduce as gathering
from fishmse.performance.evaluation import simulations
from fishmse.performance.measures.summary import mean_and_error, quantiles
from fishmse.procedures import Advice, BRule, ConstantEffort, IRate, Procedure, Resolution1602
from fishmse.runtime.forks import can_fork
from fishmse.simulate import Future
from support.stocks import KINDS, LAST_YEAR, production

RULES = {"b": BRule(implementation_sd=0.2), "i": IRate(), "r": Resolution1602()}


def run(case, procedures=RULES, **settings):
    future = Future(first_year=LAST_YEAR + 2, last_year=LAST_YEAR + 9, process_autocorrelation=0.3)
    return evaluate_procedures(
        case.model, case.parameters, procedures, future, case.indices, **settings
    )


@pytest.mark.parametrize("kind", KINDS)
def test_results_are_identical_whatever_the_threads_chunks_and_company(kind, monkeypatch):
    case = KINDS[kind](draws=23)
    alone = run(case, threads=1)
    xr.testing.assert_identical(alone, run(case, threads=2))
    crowded = run(case, {"e": ConstantEffort(), **dict(reversed(RULES.items()))}, threads=2)
    xr.testing.assert_identical(alone, crowded.sel(procedure=list(RULES)))
    monkeypatch.setattr(simulations, "MOST_DRAWS_IN_A_CHUNK", 7)
    xr.testing.assert_identical(alone, run(case, threads=2))
    assert not alone["Cmean"].equals(run(case, seed=9)["Cmean"])


def test_the_table_summarises_the_draws():
    projection = run(production(40))
    table = performance_table(projection).set_index(["procedure", "indicator"])
    assert list(performance_table(projection)) == [
        *("scenario", "procedure", "indicator", "mean", "mcse"),
        *("q05", "q10", "q25", "median", "q75", "q90", "q95"),
    ]
    catch = projection["catch"].sel(procedure="i").mean("year").to_numpy().ravel()
    expected = [catch.mean(), catch.std(ddof=1) / 40**0.5, *np.quantile(catch, [0.05, 0.5, 0.9])]
    np.testing.assert_allclose(
        table.loc[("i", "Cmean"), ["mean", "mcse", "q05", "median", "q90"]].astype(float), expected
    )
    np.testing.assert_allclose(
        projection["kobe"].sel(quadrant="green").mean("year"), projection["PGK"].mean("draw")
    )


def test_a_large_run_keeps_quantiles_and_a_few_draws(monkeypatch):
    whole = run(production(40))
    monkeypatch.setattr(gathering, "_MOST_WHOLE", 10)
    reduced = run(production(40))
    assert "catch" not in reduced
    np.testing.assert_allclose(
        reduced["catch_quantiles"].sel(quantile=0.5), whole["catch"].median("draw")
    )
    np.testing.assert_array_equal(
        reduced["catch_examples"], whole["catch"].sel(draw=reduced["example"])
    )


def test_reused_draws_meet_new_futures_but_do_not_shrink_the_error():
    projection = run(production(4), draws=12)
    assert projection["posterior_draw"].to_numpy().tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert len(np.unique(projection["meanB"][0, 0])) == 12
    values = np.array([1.0, 4.0, 6.0, 9.0])
    _, error = mean_and_error(np.repeat(values, 50), np.repeat(np.arange(4), 50))
    assert error == pytest.approx(values.std(ddof=1) / 2)


def test_a_script_can_add_an_indicator():
    last = Indicator("Clast", "yield", "Catch in the last year", lambda outcome: outcome.catch[-1])
    projection = run(production(), indicators=[last])
    np.testing.assert_array_equal(projection["Clast"], projection["catch"].isel(year=-1))


@pytest.mark.filterwarnings("ignore:All-NaN")
@given(arrays(float, (3, 7), elements=st.floats(-1e6, 1e6) | st.just(np.nan)))
def test_quantiles_are_numpys(values):
    levels = [0, 0.05, 0.5, 0.9, 1]
    np.testing.assert_allclose(
        quantiles(values, levels), np.nanquantile(values, levels, axis=-1), atol=1e-8
    )


def test_a_large_grid_gives_the_same_in_processes(monkeypatch):
    case, future = production(), Future(first_year=2012, last_year=2016)
    rules = {str(x): BRule(x, implementation_sd=0.2) for x in (0.6, 0.8, 1.0)}
    monkeypatch.setattr(simulations, "_WORTH_FORKING", 3)
    alone, forked = (
        evaluate_procedures(case.model, case.parameters, rules, future, threads=x) for x in (1, 2)
    )
    assert forked.identical(alone)
    rules["bad"] = BRule(max_tac=1)
    with pytest.raises(InputError, match="procedure 'bad': it sets no TAC"):
        evaluate_procedures(case.model, case.parameters, rules, future, threads=2)


@pytest.mark.skipif(not can_fork(2), reason="fishmse forks on Linux alone")
def test_forks_stop_at_their_next_decision_once_the_run_has_failed(monkeypatch, tmp_path):
    decisions, failed = tmp_path / "decisions", tmp_path / "failed"

    def wait_for(path):
        while not path.exists():
            time.sleep(0.002)

    @dataclass(frozen=True)
    class Failing(Procedure):
        def advise(self, seen):
            wait_for(decisions)
            raise InputError("bad mood")

    @dataclass(frozen=True)
    class Slow(Procedure):
        def advise(self, seen):
            with decisions.open("a") as file:
                file.write("x")
            wait_for(failed)
            return Advice(effort=1)

    monkeypatch.setattr(simulations, "_WORTH_FORKING", 2)
    others = set(multiprocessing.active_children())
    with pytest.raises(InputError, match="bad mood"):
        run(production(), {"failing": Failing(), "slow": Slow()}, threads=2)
    failed.touch()
    while set(multiprocessing.active_children()) - others:
        time.sleep(0.002)
    assert decisions.read_text(encoding="utf-8") == "x"
