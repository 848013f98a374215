"""Made-up evidence of every kind that has a gradient, for the stocks of `stocks`."""

import numpy as np

from fishmse.conditioning import (
    AgeAtLengthLikelihood,
    AgeLikelihood,
    DerivedPrior,
    ExploitationPenalty,
    IndexLikelihood,
    Quantity,
    SizeLikelihood,
    SoftBounds,
    TaggingLikelihood,
)
from fishmse.datasets import AgeAtLengthData, SizeData, TaggingData
from fishmse.simulate import AgeModel

TAGS = TaggingData(
    year=np.array([2009, 2005, 2005]),
    season=np.array([3, 1, 1]),
    group=np.array([1, 0, 1]),
    mortality=np.array([0.3, 0.2, 0.5]),
    sd=np.array([0.02, 0.05, 0.1]),
)
GROUPS = [[22, 23, 24], [27, 28]]


def size_data(seed=0):
    shares = np.zeros((3, 40))
    shares[:, 15:35] = np.random.default_rng(seed).dirichlet(np.ones(20), 3)
    return SizeData(np.array([2010, 2003, 2003]), np.array([2, 0, 0]), np.array([5, 0, 10]), shares)


def compositions(model):
    """Three samples of each kind that an age model can have, one of them by the survey."""
    rng, seasons = np.random.default_rng(3), np.array([2, 0, 3]) % model.catches.seasons
    places = np.array([2010, 2003, 2003]), seasons, np.array([2, 0, 3])
    by_age = rng.dirichlet(np.ones(len(model.age_classes)), 3)
    evidence = [AgeLikelihood(model, SizeData(*places, by_age), 15)]
    if model.structure.lengths:
        by_length = rng.dirichlet(np.ones(len(model.size_classes)), 3)
        within = AgeAtLengthData(*places, by_age, np.array([4, 9, 15]))
        evidence += [
            SizeLikelihood(model, SizeData(*places, by_length), 20),
            AgeAtLengthLikelihood(model, within, 5),
        ]
    return evidence


def all_evidence(case):
    model = case.model
    fisheries = {1: (), 3: ("line", "trawl"), 12: ("west_ps", "east_gn")}[
        len(model.catches.fisheries)
    ]
    evidence = [
        *(IndexLikelihood(model, index, weight=1.5) for index in case.indices),
        ExploitationPenalty(model, 0.01, 50, fisheries),
        SoftBounds(model, 0.8, 0.85, precision=30),
        DerivedPrior(model, Quantity("depletion"), 2012, 0.5, 0.2),
        DerivedPrior(model, Quantity("spawners"), 2004, 900, 3),
        DerivedPrior(model, Quantity("harvest_rate", fisheries), 2010, 0.1, 0.1, "normal"),
        DerivedPrior(model, Quantity("vulnerable", fisheries), 2006, 900, 3),
    ]
    if isinstance(model, AgeModel):
        evidence += compositions(model)
    elif fisheries:
        evidence += [
            TaggingLikelihood(model, TAGS, "maldives", GROUPS, sd=0.1, weight=0.5),
            SizeLikelihood(model, size_data(), 20, weight=2),
            SizeLikelihood(model, size_data(1), 5, name="more sizes"),
        ]
    return evidence
