"""From the entries of [[evidence]] to likelihoods, constraints and summaries."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..conditioning import (
    AgeAtLengthLikelihood,
    AgeLikelihood,
    Constraint,
    DerivedPrior,
    Evidence,
    ExploitationPenalty,
    IndexLikelihood,
    Quantity,
    SizeLikelihood,
    SoftBounds,
    TaggingLikelihood,
    index_trend,
    mean_length,
    size_distribution,
)
from ..datasets import read_ages, read_ages_at_length, read_sizes, read_tagging
from ..datasets.observed import through
from ..errors import InputError, unknown_name
from . import schema
from .checking import at

if TYPE_CHECKING:
    from .study import Study


def evidence_of(study: "Study") -> list[Evidence]:
    """An index that no entry names has its likelihood, so that none goes unfitted unawares."""
    named = {
        entry.index for entry in study.file.evidence if isinstance(entry, schema.IndexEvidence)
    }
    weights: dict[str, float] = {str(kind): x for kind, x in study.file.weights.items()}
    kinds = {entry.kind for entry in study.file.evidence} | ({"index"} if study.indices else set())
    for kind in set(weights) - kinds:
        raise InputError(f"{study.place}: weights.{kind}: the study has no such data.")
    evidence: list[Evidence] = [
        IndexLikelihood(study.model, index, weights.get("index", 1.0))
        for index in study.indices
        if index.name not in named
    ]
    for number, entry in enumerate(study.file.evidence, start=1):
        with at(study.place, f"evidence[{number}]"):
            if entry.kind in weights and isinstance(entry, schema.Weighted):
                entry = entry.model_copy(update={"weight": entry.weight * weights[entry.kind]})
            evidence += _built(study, entry)
    return evidence


def _built(study: "Study", entry: schema.AnyEvidence) -> list[Evidence]:
    model, last_year = study.model, study.model.catches.last_year
    if getattr(entry, "periods", ()) and not getattr(entry, "summaries", ()):
        raise InputError("periods can have no effect without summaries.")
    gears = replace(study.dimensions, fleets=study.dimensions.fleets and tuple(model.gears))
    match entry:
        case schema.IndexEvidence():
            indices = {index.name: index for index in study.indices}
            if entry.index not in indices:
                raise InputError(unknown_name("index", entry.index, indices))
            index = IndexLikelihood(model, indices[entry.index], entry.weight)
            return [index_trend(index, entry.periods) if entry.summaries else index]
        case schema.TaggingEvidence():
            if study.simulated:
                tags = study.stand_ins.tagging(entry)
            else:
                tags = read_tagging(study.table(entry), study.dimensions, len(entry.groups))
            settings = entry.given("region", "groups", "sd", "weight", "name")
            return [TaggingLikelihood(model, through(tags, last_year), **settings)]
        case schema.SizeEvidence():
            if study.simulated:
                samples = study.stand_ins.samples(entry)
            else:
                samples = read_sizes(study.table(entry), gears, len(model.size_classes))
            settings = entry.given("effective_size", "floor", "weight", "name")
            sizes = SizeLikelihood(model, through(samples, last_year), **settings)
            makers = {"mean_length": mean_length, "distribution": size_distribution}
            return [makers[name](sizes, entry.periods) for name in entry.summaries] or [sizes]
        case schema.AgeEvidence():
            ages, at_length = len(model.age_classes), entry.kind == "ages_at_length"
            if study.simulated:
                samples = study.stand_ins.samples(entry)
            elif at_length:
                samples = read_ages_at_length(
                    study.table(entry), gears, ages, len(model.size_classes)
                )
            else:
                samples = read_ages(study.table(entry), gears, ages)
            kind = AgeAtLengthLikelihood if at_length else AgeLikelihood
            settings = entry.given("effective_size", "floor", "weight", "name")
            return [kind(model, through(samples, last_year), **settings)]
        case schema.ExploitationEvidence():
            settings = entry.given("limit", "strength", "fisheries", "weight", "name")
            return [ExploitationPenalty(model, **settings)]
        case schema.SoftBoundsEvidence():
            settings = entry.given("lower", "upper", "precision", "weight", "name")
            return [SoftBounds(model, **settings)]
        case schema.ConstraintEvidence():
            settings = entry.given(
                "above", "below", "first_year", "last_year", "season", "relative_to"
            )
            return [Constraint(model, entry.name, _quantity(study, entry), **settings)]
        case schema.DerivedEvidence():
            settings = entry.given(
                "year", "median", "sd", "distribution", "season", "weight", "name"
            )
            return [DerivedPrior(model, _quantity(study, entry), **settings)]


def _quantity(study: "Study", entry: schema.OfQuantity) -> Quantity:
    settings = entry.given("fisheries", "region", "classes")
    return Quantity(entry.quantity, **settings, fishing=study.fishing)  # type: ignore[arg-type]
