"""One run at a time on a checkpoint. The system lifts the lock when its process ends, however it ends."""

import errno
import os
import sys
import threading
from pathlib import Path
from typing import BinaryIO
from weakref import WeakValueDictionary

from gridswarm._base.errors import InputError, announce

# Windows keeps others from reading what is locked, so the byte lies far beyond the end of the file.
_LOCKED_BYTE = 2**40
_IS_TAKEN = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


class Lock:
    """Holds a file, which it creates if need be, until it is released or dropped."""

    def __init__(self, path: Path, *, gives_way: bool = False) -> None:
        """With `gives_way`, a later run of this process may take the file, as in a notebook."""
        self._gives_way, self._file = gives_way, _opened(path)
        with _REGISTER:
            identity = _identity(os.fstat(self._file.fileno()))
            earlier = _HELD.get(identity)
            if earlier is not None and earlier._gives_way:
                earlier.release()
            # Another process may have put a new file in its place since it was opened.
            if not _take(self._file, path) or identity != _identity(path.stat()):
                self._file.close()
                raise InputError(
                    f"the checkpoint {path} is in use by another run. Let that end, or give another file"
                )
            _HELD[identity] = self

    @property
    def is_held(self) -> bool:
        return not self._file.closed

    def release(self) -> None:
        self._file.close()

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self.release()


_HELD: WeakValueDictionary[tuple[int, int], Lock] = WeakValueDictionary()
_REGISTER = threading.RLock()


def _leave_to_parent() -> None:
    """A forked child shares its parent's locks, and would keep them beyond the parent's end."""
    for lock in list(_HELD.values()):
        lock.release()
    _REGISTER.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_REGISTER.acquire, after_in_parent=_REGISTER.release, after_in_child=_leave_to_parent
    )


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _opened(path: Path) -> BinaryIO:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"the checkpoint {path} is not an ordinary file")
        # A finished run can be replayed from a file that may only be read.
        is_read_only = path.exists() and not os.access(path, os.W_OK)
        return path.open("rb", buffering=0) if is_read_only else path.open("ab", buffering=0)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _take(file: BinaryIO, path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _IS_TAKEN:
            return False
        announce([f"{path} cannot be locked ({error.strerror}), so let no other run use it meanwhile"])
    return True
