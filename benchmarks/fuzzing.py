"""Each reader on damaged files, for some minutes, under a cap on time and memory. For Linux."""

import argparse
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.fuzzing import READERS, is_read

MOST_SECONDS, MOST_BYTES = 10, 2 * 10**9


class TooSlow(BaseException):
    """No reader catches it."""


def too_slow(*_: object) -> None:
    raise TooSlow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("readers", nargs="*", default=list(READERS))
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    options, faults = parser.parse_args(), set()
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, too_slow)
    for reader in options.readers:
        end, outcomes = time.monotonic() + 60 * options.minutes, Counter()
        with tempfile.TemporaryDirectory() as folder:
            for seed in count(options.first_seed):
                signal.alarm(MOST_SECONDS)
                try:
                    outcomes["read" if is_read(reader, seed, Path(folder)) else "refused"] += 1
                except (Exception, TooSlow) as error:
                    outcomes["faults"] += 1
                    frames = traceback.extract_tb(error.__traceback__)
                    own = [x for x in frames if "site-packages" not in x.filename][-1]
                    if (place := f"{own.filename}:{own.lineno}") not in faults:
                        faults.add(place)
                        print(f"{reader}, seed {seed}, {place}: {error!r:.150}", flush=True)
                signal.alarm(0)
                if time.monotonic() > end:
                    break
        print(f"{reader}: {dict(outcomes)}", flush=True)
    sys.exit(bool(faults))


main()
