"""The closed loop: any procedure, in charge of a batch of draws."""

from ...errors import warn_of
from ...procedures.functions import Rule, as_procedure
from ...procedures.pooling import about_pooling
from ...runtime.threads import Flag
from .outcome import Outcome
from .prepared_draws import PreparedDraws
from .trial import Trial


class ClosedLoop(PreparedDraws):
    """A batch of draws, run once to the start of management. `run` tries a procedure from there.

    Index parameters are [draw, index], in the order of `indices`. `first_draw` is the number of
    the first draw in the whole run, which keys its random numbers; an array numbers every draw.
    """

    def run(
        self, procedure: Rule, observe_all: bool = False, *, abandoned: Flag | None = None
    ) -> Outcome:
        """Put a procedure in charge. `observe_all` simulates even the indices it does not read.

        Once `abandoned` is set, the next decision raises InterruptedError.
        """
        procedure = as_procedure(procedure)
        outcome = Trial(self, procedure, observe_all).run(abandoned)
        warn_of([about_pooling(procedure)] if outcome.pools else [])
        return outcome
