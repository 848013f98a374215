"""Study files, the built-in studies, and the workflows that join the parts."""

from .advising import Advised, advise
from .assessing import Assessed, assess
from .briefing import brief
from .files import init, list_studies
from .importing import Imported, import_ss3
from .simulation import simulate
from .study import Study
from .tuning import Tuned, tune
from .workflows import Results, condition, evaluate, report, run

__all__ = [
    "Advised",
    "Assessed",
    "Imported",
    "Results",
    "Study",
    "Tuned",
    "advise",
    "assess",
    "brief",
    "condition",
    "evaluate",
    "import_ss3",
    "init",
    "list_studies",
    "report",
    "run",
    "simulate",
    "tune",
]
