"""Jobs on the workers of dask.distributed. Dask itself is imported only to connect."""

import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

import cloudpickle

from ..errors import FishmseError, InputError
from .code_hash import source_digest, users_modules
from .threads import in_order

#: A `distributed.Client`.
Client: TypeAlias = Any
Item = TypeVar("Item")
Result = TypeVar("Result")

_RETRIES, _SECONDS_TO_CONNECT = 2, 10
_PICKLING = threading.Lock()

#: In a worker: the subjects that it used last, by their keys.
_subjects: dict[str, Any] = {}
_UNPICKLING, _MOST_SUBJECTS = threading.Lock(), 2


@contextmanager
def connected(client: "Client | str | None") -> Iterator["Client | None"]:
    """An address becomes a client, for as long as the block lasts."""
    if not isinstance(client, str):
        yield client
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        opened = distributed.Client(client, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at '{client}'. Give the address that it printed when it "
            "started, such as tcp://127.0.0.1:8786."
        ) from None
    with opened:
        yield opened


class OnCluster:
    """A subject that is sent to each worker once, and functions that are called with it there."""

    def __init__(self, client: Client, subject: object) -> None:
        self.client, self.key = client, uuid.uuid4().hex
        self._modules = users_modules()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, and not scattered, so that it comes back if its only holder dies.
            self._subject = client.submit(bytes, self._pickled(subject), pure=False)

    def call(self, function: Callable[..., Result], *arguments: object, label: str) -> Result:
        """`function(subject, *arguments)`. `label` names the job if it fails."""
        return _Job(self._submit(function, *arguments), label).result()

    def map(
        self,
        function: Callable[[Any, Item], Result],
        items: Iterable[Item],
        label: Callable[[Item], str],
    ) -> Iterator[Result]:
        """Results in the order of the items. Workers may come and go meanwhile."""
        return in_order(
            lambda item: _Job(self._submit(function, item), label(item)), items, self._ahead
        )

    def _ahead(self) -> int:
        with _explained("the run"):
            return 16 + 4 * sum(self.client.nthreads().values())

    def _submit(self, function: Callable[..., object], *arguments: object) -> Any:
        job = self._pickled((function, arguments))
        with _explained("the run"):
            return self.client.submit(
                _run_job,
                source_digest(),
                self.key,
                self._subject,
                job,
                pure=False,
                retries=_RETRIES,
            )

    def _pickled(self, value: object) -> bytes:
        """With the code of the user's own modules, which the workers need not have."""
        with _PICKLING:
            theirs = cloudpickle.list_registry_pickle_by_value()
            ours = [module for module in self._modules if module.__name__ not in theirs]
            for module in ours:
                cloudpickle.register_pickle_by_value(module)
            try:
                return cloudpickle.dumps(value)
            except (TypeError, pickle.PicklingError) as error:
                raise InputError(f"a procedure or a prior cannot go to workers: {error}") from error
            finally:
                for module in ours:
                    cloudpickle.unregister_pickle_by_value(module)


class _Job:
    def __init__(self, future: Any, label: str) -> None:
        self.future, self.label = future, label

    def result(self) -> Any:
        with _explained(self.label):
            return self.future.result()

    def cancel(self) -> None:
        self.future.release()


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except FishmseError:
        raise
    except (Exception, CancelledError) as error:
        cause = " ".join([str(error), *getattr(error, "__notes__", ())])
        raise FishmseError(
            f"{label} failed on the cluster ({type(error).__name__}: {cause})."
        ) from error


def _run_job(digest: str, key: str, subject: bytes, job: bytes) -> object:
    if digest != source_digest():
        raise FishmseError("a worker has another version of fishmse. Install the same on all.")
    with _UNPICKLING:
        own = _subjects[key] = _subjects.pop(key, None) or pickle.loads(subject)
        for old in list(_subjects)[:-_MOST_SUBJECTS]:
            del _subjects[old]
        function, arguments = pickle.loads(job)
    return function(own, *arguments)
