"""Shares of variance, the value of information and pairwise chances, against closed forms."""

import numpy as np
import pytest
import xarray as xr

from fishmse.errors import InputError
from fishmse.performance import (
    Objective,
    pairwise_probabilities,
    value_of_information,
    variance_shares,
)
from fishmse.performance.measures.objectives import objectives_as_text

DRAWS = 20_000
RNG = np.random.default_rng(3)
X, Y, NOISE = RNG.uniform(-1, 1, (3, DRAWS))
KNOWN = {"x": X, "y": Y, "unrelated": RNG.normal(size=DRAWS)}


def projection(source=None, better="higher", **indicators):
    dims, count = ("scenario", "procedure", "draw"), np.shape(next(iter(indicators.values())))
    return xr.Dataset(
        {name: (dims, [x], {"better": better}) for name, x in indicators.items()},
        {
            "procedure": list("abc"[: count[0]]),
            "posterior_draw": ("draw", np.arange(count[1]) if source is None else source),
        },
    )


def test_shares_of_variance_are_those_of_a_sum_of_parts():
    variances = np.array([4 / 3, 9 * 4 / 45, 0, 1 / 3])
    results = projection(C=[2 * X + 3 * Y**2 + NOISE, np.ones(DRAWS)])
    shares = variance_shares(results, KNOWN, ["C"]).set_index("procedure")["share"]
    np.testing.assert_allclose(shares["a"], variances[:3] / variances.sum(), atol=0.015)
    assert shares["b"].isna().all()


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_the_value_of_information_has_its_closed_form(better, sign):
    """Blind, b is best. Knowing x gains E max(0, x - 1/2) = 1/16; y moves both alike."""
    results = projection(better=better, C=sign * np.array([X + NOISE + Y + 3, Y + 3.5]))
    found = value_of_information(results, KNOWN, ["C"])
    everything = 1.5**3 / 24  # E max(0, triangular - 1/2)
    np.testing.assert_allclose(found["gain"], [1 / 16, 0, 0, everything], atol=0.006)
    assert abs(found["gain"][0] - 1 / 16) < 3 * found["mcse"][0] < 0.01
    assert found["without"][0] == pytest.approx(3.5, abs=0.02)


def test_safe_catch_counts_only_simulations_within_the_objectives():
    """The bold rule is safe where x > 0, so knowing x turns 12 into (12 + 20) / 2."""
    results = projection(Cmean=np.repeat([[20.0], [12]], DRAWS, 1), minB=[1 + X, 1 + 0 * X])
    results.attrs["objectives"] = objectives_as_text([Objective("minB", at_least=1)])
    found = value_of_information(results, KNOWN, ["Safe catch"])
    np.testing.assert_allclose(found["gain"], [4, 0, 0, 4], atol=0.3)


def test_a_draw_that_is_used_again_does_not_predict_itself():
    source = np.repeat(np.arange(40), 25)
    own, others = RNG.normal(size=(2, 40)), {str(i): x for i, x in enumerate(RNG.random((60, 40)))}
    results = projection(source, C=own[:, source])
    assert variance_shares(results, others, ["C"])["share"].mean() < 0.02
    with pytest.raises(InputError, match="40 posterior draws"):
        variance_shares(projection(source // 2, C=own[:, source]), others, ["C"])


def test_pairs_are_compared_in_the_same_simulation():
    results = projection(better="lower", C=[[1, 2, 3, 9], [2, 3, 3, np.nan], [0, 9, 9, 0]])
    pairs = pairwise_probabilities(results, ["C"]).set_index(["procedure", "other"])
    assert pairs.loc[("a", "b"), ["beats", "ties"]].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert (pairs["beats"]["b", "a"], pairs["beats"]["a", "c"], len(pairs)) == (0, 0.5, 6)
