"""Another library's own loop as a generator. It runs in a thread, and the two sides take turns."""

import queue
import threading
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

Ask = Callable[[Any], Any]


class _End(NamedTuple):
    error: BaseException | None


def as_generator(loop: Callable[[Ask], None]) -> Generator[Any, Any, None]:
    """`loop` gets a function. What it calls that with is yielded, and what is sent back is returned to it."""
    questions: queue.SimpleQueue[Any] = queue.SimpleQueue()
    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def ask(question: object) -> Any:
        questions.put(question)
        answer = answers.get()
        if isinstance(answer, _End):
            raise GeneratorExit
        return answer

    def work() -> None:
        try:
            loop(ask)
        except BaseException as error:
            questions.put(_End(error))
        else:
            questions.put(_End(None))

    threading.Thread(target=work, daemon=True).start()
    try:
        while not isinstance(question := questions.get(), _End):
            answers.put((yield question))
    finally:
        answers.put(_End(None))
    if question.error:
        raise question.error
