"""What the name of a column, a series or a sheet says about the numbers under it."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache


class Role(Enum):
    CATCH = "catch"
    INDEX = "index"
    ERROR = "error"
    TIME = "time"
    PLAIN = "plain"  #: the name says nothing, as with `JPN_LL`
    OTHER = "other"  #: neither a catch nor an index, as with `effort`


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: What the one column of values is called, in a table whose other columns describe it.
VALUE = _set(
    """value values obs observed observation estimate amount data mean median qty
    quantity tonnes tons toneladas"""
)
LANDINGS = _set("landing landings desembarque desembarques debarquements")
CATCH = LANDINGS | _set("catch catches yield yields captura capturas capture captures prises")
#: `bycatch` and `other_landings` are never the whole catch.
SIDE_CATCH = _set("by other others unreported")
INDEX = _set("cpue pue lpue npue wpue index indices indice idx survey surveys")
TIME = _set("year years yr yy ano anio annee jahr period time date dates")
TOTAL = _set("total totals totale tot subtotal all sum overall combined")
#: These may also be a place or a flag: south-east, Sweden, a subdivision.
ERROR_OR_PLACE = _set("se sd")
ERROR = ERROR_OR_PLACE | _set("cv cvs stderr stdev stddev sigma err error errors dev deviation")
STOCK_SIZE = _set("biomass ssb tsb abundance recruits recruitment")

_UNITS = {
    "t": _set("t mt ton tons tonne tonnes"),
    "kg": _set("kg kgs"),
    "lb": _set("lb lbs pounds"),
    "thousands": _set("kt 000 1000 thousand thousands"),
    "fish": _set("number numbers"),
}
_FILLERS = _set("in of metric annual relative log ln std standard").union(*_UNITS.values())
_EFFORT = _set("hooks days hours sets hauls tows trips boats vessels stations samples records nobs")
_OTHER = _set(
    """esfuerzo esforco sforzo aufwand hhooks jours dias lances observations
    effort tac quota limit advice ability pct percent percentage prop proportion share ratio
    cumulative cum pred predicted fitted residual residuals price revenue usd eur log ln variance
    lower upper lwr upr lci uci lcl ucl min max month quarters timing temperature sst
    note notes comment comments remarks source unit units"""
)
_OF_A_SURVEY = _set("area depth duration coverage code speed vessel swept size")
#: These mark a by-product only beside the column that they describe: `cpue_hi` beside `cpue`.
_BY_PRODUCTS = _set("n lo hi low high ci var std fit id")
_VERSIONS = _set(
    """official ices wg fao revised corrected adjusted reconstructed original base case alt
    alternative low high old new scenario"""
)
#: These count only as a pair, since BT alone is a beam trawl.
_CMSY = {"ct": Role.CATCH, "bt": Role.INDEX}
_COMPASS = _set("ne nw sw north south east west")

_GLUED = re.compile(
    r"(catch(?:es)?|landings?|cpue|index|(?:survey|yield|year|total)(?:[es](?![a-z]))?|\d+)"
)
_A_YEAR = re.compile(r"(per|/)[\W_]*(year|yr|y|annum)(?![a-z])|(yr|year)\W?-1")
_RATE = re.compile(
    r"(catch|landings?|yield)[\W_]*(rate|per[\W_]+\w)|(per|/|kg_)[\W_\d]*"
    r"(unit|effort|hour|hr|h\b|day|tow|set|trip|haul|hook|trap|pot|boat|vessel|km|nm)"
)
_SPELLED_OUT = (
    (r"^obsc\b", "catch"),  # SPiCT's names
    (r"^obsi(?![a-z])", "index"),
    (r"^timec\b", "year catch"),
    (r"^timei(?![a-z])", "year index"),
    (r"(?<![a-z])(log(se|sd)|(se|sd)log)(?![a-z])", "log se"),
    (r"%", " percent "),
    (r"(?<![a-z])l(80|90|95)(?!\d)", "lower"),
    (r"(?<![a-z])u(80|90|95)(?!\d)", "upper"),
    (r"unit[\W_]*(of[\W_]*)?effort", "unit_effort"),
)


#: The name of a column of labels whose rows belong to different stocks.
STOCK_LABEL = re.compile(
    r"(?i)(stock|species|especies?|esp[eè]ce|^scie(ntific)?|^spp?|taxon)"
    r"[\W_]*((name|id|code|key|label|alpha|3)[\W_]*)*(\w+\))?$"
)
#: That of one whose rows are parts of one catch.
PART_LABEL = re.compile(
    r"(?i)gear|arte|flag|bandera|fleet|fishery|metier|country|nation|party|area|zone|ground|region"
    r"|division|stratum|port|sector|school|vessel|method|^(lat|lon|long|latitude|longitude)$"
)


def plain_name(name: str) -> str:
    """A name without its letter case, and with spaces, dots and hyphens as underscores."""
    return re.sub(r"[\s._-]+", "_", name.casefold().replace(", ", ",")).strip("_")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, in lower case and without accents. `TotalCatch2` has three."""
    text = unicodedata.normalize("NFKD", name.casefold())
    text = _A_YEAR.sub(" ", "".join(c for c in text if not unicodedata.combining(c)))
    for short, long in _SPELLED_OUT:
        text = re.sub(short, long, text)
    found = re.findall(r"[^\W_]+", _GLUED.sub(r" \1 ", text))
    if not _RATE.search(text):
        return tuple(found)
    return ("cpue", *(word for word in found if word not in CATCH | _EFFORT | {"effort", "unit"}))


def says(name: str, any_of: frozenset[str]) -> bool:
    return not any_of.isdisjoint(words(name))


def stem(name: str) -> frozenset[str]:
    """What a name is about: `cpue` and `jpn`, for both `CPUE_JPN (kg)` and `se.cpue.jpn`."""
    return frozenset(words(name)) - _FILLERS - ERROR - TIME - {"percent"}


def is_generic(name: str) -> bool:
    """Whether a name like `Catch (t)` or `index_relative` stands for no fleet in particular."""
    return bool(stem(name)) and stem(name) <= CATCH | TOTAL | INDEX - {"survey"}


def is_value(name: str) -> bool:
    """Whether a name like `estimate` or `Qty_t` says no more than that the values stand here."""
    return name == "est" or (set(words(name)) - _FILLERS <= VALUE and says(name, VALUE))


def is_unit_label(name: str) -> bool:
    """Whether a column like `CATCH_UNIT_CODE` gives the unit of the catch in each row."""
    return set(words(name)) - CATCH - {"code", "name", "of"} in ({"unit"}, {"units"}, {"measure"})


def is_a_version(name: str) -> bool:
    """Whether a name like `ICES landings` or `catch_low` is of one account of the whole catch."""
    return bool(about := stem(name) - CATCH - TOTAL) and about <= _VERSIONS


def unit(name: str) -> frozenset[str]:
    return frozenset(unit for unit, spellings in _UNITS.items() if says(name, spellings))


def role_of(name: str, beside: Sequence[str] = ()) -> Role:
    """The role of a name among the others of its table. Dates are known by their values too."""
    others = [other for other in beside if other != name]
    if name.lower() in _CMSY and {x.lower() for x in (name, *others)} >= _CMSY.keys():
        return _CMSY[name.lower()]
    if _is_place(name, others):
        return Role.PLAIN
    if _is_error(name, others):
        return Role.ERROR
    if says(name, _OTHER) or _is_of_the_survey(name) or _is_by_product(name, others):
        return Role.OTHER
    if says(name, CATCH) and not says(name, INDEX):
        return Role.CATCH
    if says(name, _EFFORT):
        return Role.OTHER
    return Role.INDEX if says(name, INDEX) else Role.PLAIN


def _is_place(name: str, others: Sequence[str]) -> bool:
    """As `SE` is among `DK` and `DE`, and `N` beside `S`."""
    if name in ("SE", "SD"):
        return sum(len(x) == 2 and x.isupper() and not says(x, ERROR) for x in others) > 1
    return name == "N" and "S" in others


def _is_of_the_survey(name: str) -> bool:
    """As `survey_area` is. With a number or a place, as in `survey_area_2`, it is an index."""
    rest = stem(name) - {"survey", "km", "nm", "m"}
    return "survey" in stem(name) and bool(rest) and rest <= _OF_A_SURVEY


def _is_error(name: str, others: Sequence[str]) -> bool:
    if says(name, ERROR - ERROR_OR_PLACE):
        return True
    if not says(name, ERROR_OR_PLACE):
        return False
    if "log" in words(name) or not others:
        return True
    if any(stem(name) == stem(other) != frozenset() for other in others):
        return True
    if any(says(other, _COMPASS) and stem(other) - _COMPASS == stem(name) for other in others):
        return False
    return not says(name, CATCH) and any(stem(name) <= stem(other) for other in others)


def _is_by_product(name: str, others: Sequence[str]) -> bool:
    if not says(name, _BY_PRODUCTS):
        return False
    about = stem(name) - _BY_PRODUCTS
    described = (stem(other) for other in others if not says(other, _BY_PRODUCTS))
    return not about or about in described


def abbreviates_error(name: str, index: str) -> bool:
    """Whether a name is `se`, `sd` or `cv` run into that of an index: `ses` for `surveysummer`."""
    short, full = "".join(words(name)), "".join(words(index))
    own = "".join(word for word in words(index) if word not in INDEX)
    if short[:2] in ("se", "sd", "cv") and len(short) > 2:
        return own.startswith(short[2:])
    return short[-2:] in ("se", "sd", "cv") and short[:-2] in (own, full)
