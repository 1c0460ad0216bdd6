"""Running a study on this machine's cores. Native solves release the GIL, so threads are enough."""

import threading
from collections.abc import Callable, Sequence

from gridswarm._study.batch import Batch
from gridswarm._study.rows import Row


def run_here(
    batches: Sequence[Batch], workers: int, stop: threading.Event, keep: Callable[[Row], None]
) -> None:
    """The calling thread is one of the workers, so Ctrl-C reaches it, and one worker means no thread."""
    tasks = ((batch, run) for batch in batches for run in batch.runs)
    turn = threading.Lock()
    errors: list[BaseException] = []

    def work() -> None:
        while not stop.is_set():
            with turn:
                task = next(tasks, None)
            if task is None:
                return
            row = task[0].row(task[1], stop)
            if not stop.is_set():  # a run cut short is no result
                keep(row)

    def help_out() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
            stop.set()

    extra = min(workers, sum(len(batch.runs) for batch in batches)) - 1
    threads = [threading.Thread(target=help_out, name="gridswarm-worker", daemon=True) for _ in range(extra)]
    try:
        for thread in threads:
            thread.start()
        work()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)  # an endless wait ignores Ctrl-C on Windows
    except BaseException:
        stop.set()
        for thread in threads:
            if thread.is_alive():
                thread.join(0.5)
        raise
    if errors:
        raise errors[0]
