"""Made-up data for --simulated, from the study's own model at its [parameters].

They do not depend on the study's seed, so that every command sees the same.
"""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..datasets import Catches, IndexData, SizeData, TaggingData, fishery_names
from ..errors import InputError
from ..simulate.indices import Index, IndexLink
from ..simulate.lanes import from_blocks
from ..simulate.model import Control, Fishing, History, Requests, Samples
from ..simulate.reference import weights_by_fishery
from .schema import IndexSource, SizeEvidence, Source, StandIn, TaggingEvidence

if TYPE_CHECKING:
    from .study import Study

_FISH_MEASURED = 200


class StandIns:
    def __init__(self, study: "Study") -> None:
        self.study = study

    def catches(self, source: Source) -> Catches:
        """Effort rises in an S to the stated rates, and stays near them in the last years."""
        plan, dimensions = _plan(source), self.study.dimensions
        fisheries = fishery_names(dimensions.regions, dimensions.methods) or ("all",)
        shape = (plan.last_year - plan.first_year + 1, dimensions.seasons, len(fisheries))
        model = self.study.model_for(Catches(plan.first_year, np.zeros(shape), fisheries))
        rates = weights_by_fishery(model, plan.rates) * sum(plan.rates.values())
        fishing = Fishing(rates[:, None], self.study.file.fishing.max_exploitation)
        stock, unset = model.start(model.checked(self.study.values(model))), np.full(1, np.nan)
        efforts = 1 / (1 + np.exp(-12 * (np.linspace(0, 1, shape[0]) - 0.65)))
        controls = (Control(unset, np.full(1, x), unset, np.zeros(shape[1:])) for x in efforts)
        catch = [stock.advance(control, fishing, np.zeros(1)).catch[..., 0] for control in controls]
        # Rounded, so that another machine makes up the same catches.
        digits = 4 - int(np.log10(np.max(catch)))
        return Catches(plan.first_year, np.round(catch, digits), fisheries)

    def index(self, source: IndexSource, name: str, settings: dict[str, Any]) -> IndexData:
        plan = _plan(source)
        year, season = self._times(plan)
        yearly = source.seasonal is None
        year, season = (np.unique(year), None) if yearly else (year, season)
        blank = IndexData(year, np.ones(len(year)), season, np.full(len(year), plan.sd))
        link = IndexLink(self.study.model, Index(name, blank, **settings))
        fit = link.fit(self._history(Requests()), {})
        value = np.exp(_rng(name).normal(fit.log_expected, np.sqrt(fit.variance)))
        return replace(blank, value=value[:, 0])

    def tagging(self, source: TaggingEvidence) -> TaggingData:
        plan, model = _plan(source), self.study.model
        year, season = self._times(plan)
        region = np.full(len(year), model.region_position(source.region))
        requests = Requests(survival_at_size=Samples(model.step_of(year, season), region))
        mortality = -np.log(self._sampled(requests, "survival_at_size"))
        true = np.concatenate([mortality[:, list(group)].mean(axis=1) for group in source.groups])
        groups = len(source.groups)
        return TaggingData(
            year=np.tile(year, groups),
            season=np.tile(season, groups),
            group=np.repeat(np.arange(groups), len(year)),
            mortality=_rng(source.name).normal(true, np.hypot(plan.sd, source.sd)),
            sd=np.full(len(true), plan.sd),
        )

    def sizes(self, source: SizeEvidence) -> SizeData:
        plan, model = _plan(source), self.study.model
        sampled = map(model.fishery_position, plan.fisheries or model.catches.fisheries)
        rows = [
            (*time, fishery)
            for fishery, time in product(sampled, zip(*self._times(plan), strict=True))
        ]
        year, season, fishery = np.array(rows).T.copy()
        requests = Requests(catch_at_size=Samples(model.step_of(year, season), fishery))
        numbers = self._sampled(requests, "catch_at_size")
        fish = _rng(source.name).multinomial(
            _FISH_MEASURED, numbers / numbers.sum(1, keepdims=True)
        )
        return SizeData(year, season, fishery, fish / _FISH_MEASURED)

    @cached_property
    def _truth(self) -> Any:
        return self.study.model.checked(self.study.values(self.study.model))

    def _history(self, requests: Requests) -> History:
        return self.study.model.run_history(self._truth, requests)

    def _sampled(self, requests: Requests, kind: str) -> np.ndarray:
        return from_blocks(self._history(requests).sampled[kind], 1)[..., 0]

    def _times(self, plan: StandIn) -> tuple[np.ndarray, np.ndarray]:
        seasons = self.study.dimensions.seasons
        last_year = min(plan.last_year, self.study.model.catches.last_year)
        return np.divmod(np.arange(plan.first_year * seasons, (last_year + 1) * seasons), seasons)


def _plan(source: Source) -> StandIn:
    if source.stand_in is None:
        raise InputError("--simulated needs the key 'stand_in' here, to say what to make up.")
    if source.stand_in.last_year < source.stand_in.first_year:
        raise InputError("stand_in: last_year is before first_year.")
    return source.stand_in


def _rng(name: str) -> np.random.Generator:
    return np.random.default_rng(list(name.encode()))
