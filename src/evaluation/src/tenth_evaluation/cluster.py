"""Jobs on a Dask cluster. Its workers need Tenth installed, but none of the caller's files."""

from __future__ import annotations

import logging
import pickle
import re
import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any, Callable, Iterator, Sequence

from tenth_core.errors import InputError, JobError
from tenth_evaluation.bench import real_data
from tenth_evaluation.fingerprint import code_fingerprint
from tenth_evaluation.job_files import LacksDataError, Packers, Parcel, pack, perform_away
from tenth_evaluation.parallel import Job, Result, Workers

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\w:%]+\]):\d{1,5}")
_CONNECTING = 10.0  # s
_PATIENCE = 120.0  # s with no worker at all
_CENSUS = 2.0  # s between counts of the workers, which may come and go
_log = logging.getLogger(__name__)


class Cluster(Workers):
    """`packers` say how those of a job's objects that name files take them along."""

    def __init__(self, address: str, packers: Packers) -> None:
        if not _ADDRESS.fullmatch(address) or int(address.rpartition(":")[2]) >= 2**16:
            raise InputError(f"{address}: not a scheduler's address, such as tcp://HOST:8786")
        import distributed  # an optional extra

        secure = distributed.Security().get_connection_args("client")["ssl_context"]
        if address.startswith("tls:") and not secure:
            raise InputError(f"{address}: Dask's configuration names no certificates for TLS")
        # Dask logs a traceback for each failure that we put into one line.
        for name in list(logging.root.manager.loggerDict):
            if name.startswith(("distributed", "tornado", "asyncio")):
                logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
        except OSError:
            raise InputError(f"{address}: no Dask scheduler answers there") from None
        self._address, self._packers = address, packers
        self._executor = self._client.get_executor(pure=False)
        self._killed: type[Exception] = distributed.KilledWorker
        self._workers: set[str] = set()
        self._counted_at, self._warned = -_CENSUS, False

    def finishing(
        self, work: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Result]]:
        waiting = deque(range(len(jobs)))
        data: dict[str, Parcel] = {}
        running: dict[Future[Any], int] = {}
        try:
            while running or waiting:
                room = 2 * self._count_workers()  # so that none waits for its next job
                while waiting and len(running) < room:
                    job = pack((work, jobs[waiting[0]]), self._packers)
                    call = _sealed(perform_away, job, data)
                    running[self._executor.submit(pickle.loads, call)] = waiting.popleft()
                for future in wait(running, _CENSUS, FIRST_COMPLETED).done:
                    number, result = running.pop(future), future.result()
                    if isinstance(result, LacksDataError):
                        data[str(result)] = Parcel.of(real_data(str(result)))
                        waiting.appendleft(number)
                    else:
                        yield number, result
        except self._killed:
            raise JobError(f"{self._address}: a job killed each worker that ran it") from None
        except ModuleNotFoundError as error:
            raise JobError(
                f"{self._address}: a worker lacks {error.name}; install this Tenth on every worker"
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise JobError(f"{self._address}: the scheduler has gone") from None
            raise

    def close(self) -> None:
        self._client.close()

    def _count_workers(self) -> int:
        """Waits for the first, and checks each new one's code."""
        began = time.monotonic()
        if began - self._counted_at < _CENSUS:
            return len(self._workers)
        said = False
        while not (present := set(self._client.nthreads())):
            if time.monotonic() - began > _PATIENCE:
                raise JobError(f"{self._address}: no worker has joined in {_PATIENCE:.0f} s")
            if not said:
                _log.info("%s: waiting for a worker to join", self._address)
            said = True
            time.sleep(0.5)
        if (new := sorted(present - self._workers)) and not self._warned:
            call = _sealed(code_fingerprint)
            theirs = self._client.run(pickle.loads, call, workers=new, on_error="ignore")
            if set(theirs.values()) - {code_fingerprint()}:
                self._warned = True
                _log.warning("%s: some workers have another version of Tenth", self._address)
        self._workers, self._counted_at = present, time.monotonic()
        return len(present)


def _sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes that make the call when they are unpickled. So the scheduler needs no Tenth."""

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call(), protocol=4)
