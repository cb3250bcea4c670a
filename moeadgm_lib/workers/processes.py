"""Worker processes that can each be killed and replaced alone.

Python's and loky's pools fail every call when one worker dies. Pebble's does not, but needs multiprocessing,
which forks or runs the user's script again.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from subprocess import PIPE
from typing import Any

from .parcels import Parcel, call_on, returned

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_IS_POSIX = os.name == "posix"
_GUARD = "read line; kill -9 0"


class WorkerLost(RuntimeError):
    pass


class Processes:
    """Each thread looks after one process, which gets the parcel once."""

    def __init__(self, count: int, parcel: Parcel, timeout: float | None) -> None:
        self._parcel = parcel.pack()
        self._timeout = timeout
        self._threads = ThreadPoolExecutor(count)
        self._own = threading.local()
        self._alive: set[_Worker] = set()
        self._lock = threading.Lock()
        self._is_closed = False
        import joblib

        threads = str(max(1, joblib.cpu_count() // count))  # of the cores that this process may use
        self._environment = dict.fromkeys(_THREAD_LIMITS, threads) | dict(os.environ)

    def submit(self, function: Callable[..., object], *arguments: object) -> Future[Any]:
        """`function(the parcel's content, *arguments)`."""
        return self._threads.submit(self._call, (function, *arguments))

    def _start(self) -> "_Worker":
        with self._lock:
            if self._is_closed:
                raise WorkerLost("the run has ended")
            worker = _Worker(self._environment)
            self._alive.add(worker)
        try:
            returned(worker.exchange(self._parcel))
        except (EOFError, OSError):
            raise RuntimeError("A worker could not start. Its own message is above, or in the terminal.") from None
        return worker

    def _call(self, arguments: tuple[object, ...]) -> object:
        worker: _Worker | None = getattr(self._own, "worker", None)
        if worker is None or worker.has_ended:
            if worker:
                self._bury(worker)
            worker = self._own.worker = self._start()
        is_late = threading.Event()

        def give_up() -> None:
            is_late.set()
            worker.kill()

        alarm = threading.Timer(self._timeout or threading.TIMEOUT_MAX, give_up)
        alarm.start()
        try:
            return worker.exchange(arguments)
        except (EOFError, OSError, pickle.UnpicklingError):
            code = self._bury(worker)
            if is_late.is_set():
                raise TimeoutError(f"no answer within {self._timeout} s") from None
            raise WorkerLost(f"its worker died with code {code}") from None
        finally:
            alarm.cancel()
            alarm.join()

    def _bury(self, worker: "_Worker") -> int:
        with self._lock:
            self._alive.discard(worker)
        return worker.close()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._is_closed = True
            for worker in self._alive:
                worker.kill()
        self._threads.shutdown()
        for worker in self._alive:
            worker.close()


class _Worker:
    """A process in a group of its own, so that whatever it has started, such as a simulator, ends with it."""

    def __init__(self, environment: dict[str, str]) -> None:
        code = f"import sys; sys.path = {list(map(str, sys.path))!r}; import {__name__} as p; p.serve()"
        group: dict[str, Any] = {"process_group": 0} if _IS_POSIX else {}
        self._process = subprocess.Popen(
            [sys.executable, "-c", code], stdin=PIPE, stdout=PIPE, env=environment, **group
        )
        self._guard = None
        if _IS_POSIX:  # its input ends when this process does, however that comes, and the worker need not notice
            self._guard = subprocess.Popen(["sh", "-c", _GUARD], stdin=PIPE, process_group=self._process.pid)
        self._killing = threading.Lock()
        self._is_killed = False
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _watch(self) -> None:
        """A child that a dead worker leaves behind would hold its pipe open."""
        self._process.wait()
        self.kill()

    @property
    def has_ended(self) -> bool:
        return self._is_killed

    def exchange(self, message: object) -> Any:
        assert self._process.stdin and self._process.stdout
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def kill(self) -> None:
        with self._killing, contextlib.suppress(OSError):
            if self._is_killed:
                return
            self._is_killed = True
            if _IS_POSIX:
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                subprocess.run(["taskkill", "/T", "/F", "/PID", str(self._process.pid)], capture_output=True)

    def close(self) -> int:
        """Returns its exit code."""
        self.kill()
        self._watcher.join()
        for process in filter(None, (self._process, self._guard)):
            with contextlib.suppress(OSError), process:  # closes its pipes, and waits for it
                pass
        return self._process.wait()


def serve() -> None:
    """A worker's life. What the user's function prints goes to stderr, since stdout carries the answers."""
    import cloudpickle

    calls = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    inbox = queue.Queue[Any]()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if _IS_POSIX:  # a forked child that leaves the group must not hold the pipe either
        os.register_at_fork(after_in_child=lambda: os.dup2(0, answers.fileno(), inheritable=False))

    def listen() -> None:
        with contextlib.suppress(Exception):
            while True:
                inbox.put(pickle.load(calls))
        os._exit(1)  # the run is over, or was killed

    threading.Thread(target=listen, daemon=True).start()
    parcel = inbox.get()
    arguments = (id,)
    while True:
        answer = call_on(parcel, *arguments)
        sys.stdout.flush()
        cloudpickle.dump(answer, answers)
        answers.flush()
        arguments = inbox.get()
