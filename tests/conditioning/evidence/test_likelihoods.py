"""Each likelihood against SciPy's densities, on the literal model's history."""

import numpy as np
import pytest
from scipy import stats

from fishmse.conditioning import (
    ExploitationPenalty,
    IndexLikelihood,
    SizeLikelihood,
    TaggingLikelihood,
    index_trend,
    mean_length,
    size_distribution,
)
from fishmse.conditioning.density.log_likelihood import Target
from fishmse.datasets import IndexData, SizeData
from fishmse.errors import InputError
from fishmse.simulate import Index
from support import literal
from support.evidence import GROUPS, TAGS, size_data
from support.stocks import sized

CASE = sized(draws=1)
MODEL, VALUES = CASE.model, CASE.model.checked(CASE.parameters)
ONE = {name: x[0] for name, x in VALUES.items()}


def view(evidence, values=VALUES):
    return Target(MODEL, [evidence], {}, {}).run(values, [evidence])[1][0]


def terms(evidence):
    return evidence.log_likelihood(view(evidence))[:, 0]


@pytest.fixture(scope="module")
def past():
    _, vulnerable, taken = literal.history(
        ONE, MODEL.catches.values, [0, 0, *ONE["log_recruitment_deviation"]]
    )
    return vulnerable.reshape(-1, 4, 12), (taken / vulnerable).reshape(-1, 4, 12)


def test_a_quarterly_index_with_seasonal_catchability(past):
    data = IndexData([2004, 2004, 2007], [1.2, 0.9, 0.7], season=[0, 3, 1], sd=[0.1, 0.2, 0.3])
    seasonal = (0.97, 0.87, 0.97, 1.19)
    biomass = past[0][data.year - 2000, data.season, 5] * np.array(seasonal)[data.season]
    sd, ratio = np.hypot(data.sd, 0.05), np.log(data.value / biomass)
    expected = stats.norm(np.average(ratio, weights=sd**-2), sd).logpdf(ratio)
    index = Index("cpue", data, "maldives_pl", sd=0.05, seasonal=seasonal)
    np.testing.assert_allclose(terms(IndexLikelihood(MODEL, index)), expected, rtol=1e-6)


def test_a_yearly_index_follows_the_geometric_mean_and_stops_with_the_model(past):
    data = IndexData([2002, 2011, 2012], [1.2, 0.9, 50])
    ratio = np.log(data.value[:2] / stats.gmean(past[0][[2, 11], :, 0], axis=1))
    found = terms(IndexLikelihood(MODEL, Index("cpue", data, "west_ps", sd=0.3)))
    np.testing.assert_allclose(found, stats.norm(ratio.mean(), 0.3).logpdf(ratio), rtol=1e-6)


def test_tagging(past):
    rates, expected = literal.rates_of(ONE), []
    for year, season, group in zip(TAGS.year, TAGS.season, TAGS.group, strict=True):
        survival = rates.survival * (1 - past[1][year - 2000, season, 4:8] @ rates.selectivity)
        expected.append(-np.log(survival[GROUPS[group]]).mean())
    density = stats.norm(expected, np.hypot(TAGS.sd, 0.1)).logpdf(TAGS.mortality)
    np.testing.assert_allclose(
        terms(TaggingLikelihood(MODEL, TAGS, "maldives", GROUPS, 0.1)), density, 1e-6
    )


def test_size_samples_are_multinomial_about_numbers_times_selectivity():
    rates, counts = literal.rates_of(ONE), np.zeros(40)
    counts[[12, 20, 25, 31]] = 1, 4, 3, 2
    selected = literal.unfished(rates)[2].sum(axis=0) + rates.recruit_share[2] * rates.recruit_size
    selected *= rates.selectivity[1]
    first = SizeData(np.array([2000]), np.array([0]), np.array([9]), counts[None] / 10)
    expected = stats.multinomial(10, selected / selected.sum()).logpmf(counts)
    assert terms(SizeLikelihood(MODEL, first, 10, floor=1e-15))[0] == pytest.approx(
        expected, rel=1e-6
    )
    floored = expected + counts[counts > 0] @ np.log1p(1e-2 * selected.sum() / selected[counts > 0])
    assert terms(SizeLikelihood(MODEL, first, 10, floor=1e-2))[0] == pytest.approx(
        floored, rel=1e-6
    )


def test_the_penalty_on_exploitation(past):
    expected = -50 * (np.maximum(0, past[1][..., [0, 10]] - 0.005) ** 2).sum()
    assert expected < 0
    assert terms(ExploitationPenalty(MODEL, 0.005, 50, ["west_ps", "east_gn"])) == pytest.approx(
        expected, 1e-5
    )


def test_observed_summaries():
    rising = Index(
        "cpue",
        IndexData([2000, 2001, 2005, 2006, 2007], np.exp([0, 0.1, 5, 4.7, 4.4])),
        "west_ps",
        0.1,
    )
    trend = index_trend(IndexLikelihood(MODEL, rising), [(2000, 2004), (2005, 2011)])
    np.testing.assert_allclose(trend.observed, [0.1, -0.3])
    shares = np.zeros((2, 40))
    shares[0, 20], shares[1, 25] = 1, 1
    sizes = SizeLikelihood(
        MODEL, SizeData(np.array([2001, 2002]), np.zeros(2, int), np.zeros(2, int), shares), 2
    )
    np.testing.assert_allclose(mean_length(sizes).observed, [46])
    np.testing.assert_allclose(size_distribution(sizes).observed, [40.4, 41, 42, 51, 51.6])


@pytest.mark.parametrize("summarise", [mean_length, size_distribution])
def test_simulated_summaries_of_many_fish_are_those_of_the_expected_sizes(summarise):
    data = size_data()
    sizes = SizeLikelihood(MODEL, data, 1e9)
    exact = SizeData(data.year, data.season, data.fishery, sizes.proportions(view(sizes))[..., 0])
    summary = summarise(SizeLikelihood(MODEL, exact, 1e9))
    simulated = summary.simulate(view(summary), np.random.default_rng(0))
    np.testing.assert_allclose(simulated[:, 0], summary.observed, atol=0.01)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (Index("x", IndexData([2001], [1])), "name a fishery"),
        (Index("x", IndexData([2001], [1]), "west_ps"), "index x has no error"),
        (
            Index("x", IndexData([1990, 2001], [1, 1]), "west_ps", 0.1),
            "must start within the years of catch",
        ),
        (
            Index("x", IndexData([2001], [1]), "west_ps", 0.1, seasonal=(1, 1, 1, 2)),
            "can have no effect",
        ),
    ],
)
def test_an_index_that_cannot_be_used_is_refused(index, message):
    with pytest.raises(InputError, match=message):
        terms(IndexLikelihood(MODEL, index))
