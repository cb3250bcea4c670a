"""Keeping the models' linear algebra to one thread.

Their matrices are small, and BLAS threads wait for each other by spinning. On cores that a costly function keeps
busy, that makes the search tens of times slower.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

# The limit is the whole process's, so searches in several threads take turns. Otherwise one could restore another's.
_TURN = threading.RLock()
_libraries = functools.cache(ThreadpoolController)  # finding them takes milliseconds


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    with _TURN, _libraries().limit(limits=1, user_api="blas"):
        yield
