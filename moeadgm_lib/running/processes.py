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
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .parcels import Parcel, call_on, returned

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class WorkerLost(RuntimeError):
    pass


class Processes:
    """Each thread looks after one process, which gets the parcel once."""

    def __init__(self, count: int, parcel: Parcel, timeout: float | None) -> None:
        self.parcel, self.timeout, self.threads = parcel.pack(), timeout, ThreadPoolExecutor(count)
        self.own, self.alive, self.lock, self.is_closed = threading.local(), set[Any](), threading.Lock(), False
        self.environment = dict.fromkeys(_THREAD_LIMITS, str(max(1, (os.cpu_count() or 1) // count))) | dict(os.environ)

    def submit(self, call: Any, parcel: Parcel, *arguments: Any) -> Future[Any]:
        return self.threads.submit(self._call, arguments)

    def _start(self) -> Any:
        command = [sys.executable, "-c", f"import sys; sys.path = {sys.path!r}; import {__name__} as p; p.serve()"]
        with self.lock:
            if self.is_closed:
                raise WorkerLost("the run has ended")
            process = subprocess.Popen(command, stdin=-1, stdout=-1, env=self.environment, start_new_session=True)
            self.alive.add(process)
        try:
            returned(_exchange(process, self.parcel))
        except (EOFError, OSError):
            raise RuntimeError("A worker could not start. Its own message is above, or in the terminal.") from None
        return process

    def _call(self, arguments: Any) -> Any:
        if getattr(self.own, "process", None) is None or self.own.process.poll() is not None:
            self.own.process = self._start()
        process, is_late = self.own.process, threading.Event()
        alarm = threading.Timer(self.timeout or threading.TIMEOUT_MAX, _kill, [process, is_late])
        alarm.start()
        try:
            return _exchange(process, arguments)
        except (EOFError, OSError, pickle.UnpicklingError):
            _kill(process)
            late = TimeoutError(f"no answer within {self.timeout} s")
            raise late if is_late.is_set() else WorkerLost(f"its worker died with code {process.returncode}") from None
        finally:
            alarm.cancel()
            alarm.join()

    def close(self) -> None:
        self.threads.shutdown(wait=False, cancel_futures=True)
        with self.lock:
            self.is_closed = True
            list(map(_kill, self.alive))
        self.threads.shutdown()
        for process in self.alive:
            with contextlib.suppress(OSError), process:  # closes its pipes
                pass


def _exchange(process: Any, message: Any) -> Any:
    pickle.dump(message, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)


def _kill(process: Any, why: threading.Event | None = None) -> None:
    """With whatever it has started, such as a simulator."""
    if why:
        why.set()
    with contextlib.suppress(OSError):
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
    process.wait()


def serve() -> None:
    """A worker's life. What the user's function prints goes to stderr, since stdout carries the answers."""
    import cloudpickle

    calls, answers, inbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), queue.Queue[Any]()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def listen() -> None:
        with contextlib.suppress(Exception):
            while True:
                inbox.put(pickle.load(calls))
        os.killpg(0, signal.SIGKILL) if os.name == "posix" else os._exit(1)  # the run is over, or was killed

    threading.Thread(target=listen, daemon=True).start()
    parcel, arguments = inbox.get(), (id,)
    while True:
        answer = call_on(parcel, *arguments)
        sys.stdout.flush()
        cloudpickle.dump(answer, answers)
        answers.flush()
        arguments = inbox.get()
