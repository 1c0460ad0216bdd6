"""Worker processes that leave Ctrl-C to their parent, and end with its work."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Executor


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pickling_error(value: object) -> Exception | None:
    """Why `value` cannot be sent to another process, if it cannot."""
    import io
    import multiprocessing
    import pickle

    is_main_lost = multiprocessing.get_start_method() != "fork" and not _main_is_importable()

    class Checker(pickle.Pickler):
        def reducer_override(self, part: object) -> Any:
            if is_main_lost and getattr(part, "__module__", None) == "__main__":
                raise pickle.PicklingError(f"{part!r} is not defined in a module that a worker can import")
            return NotImplemented

    try:
        Checker(io.BytesIO()).dump(value)
    except Exception as error:
        return error
    return None


def _main_is_importable() -> bool:
    """Whether a process that does not fork can see what `__main__` defines. A notebook's it cannot."""
    return os.path.isfile(getattr(sys.modules["__main__"], "__file__", None) or "")


@contextmanager
def able_to_start_processes() -> Iterator[None]:
    """Lifts two of multiprocessing's obstacles for a while."""
    import multiprocessing

    # Another pool's worker may have no children, lest they outlive it. Ours end with their parent.
    process, main = multiprocessing.current_process(), vars(sys.modules["__main__"])
    was_daemon = process.daemon
    # A child would try to run the file "<stdin>".
    hidden = {"__file__": main.pop("__file__")} if "__file__" in main and not _main_is_importable() else {}
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = was_daemon
        main.update(hidden)


@contextmanager
def process_pool(workers: int, prepare: Callable[[], None] | None = None) -> Iterator["Executor"]:
    """Each worker calls `prepare` once. An exception in the block ends the workers at once."""
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=start_worker, initargs=(prepare,))
    try:
        with able_to_start_processes():
            yield pool
    except BaseException:
        # Shutting down alone would wait for the work that is under way.
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def start_worker(prepare: Callable[[], None] | None) -> None:
    import signal
    import threading

    threading.Thread(target=_end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if prepare is not None:
        prepare()


def _end_with_parent() -> None:
    """A worker whose parent was killed would wait for work for ever."""
    import multiprocessing
    import signal

    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)  # it leads a group, which holds the programs that it started
        os._exit(1)
