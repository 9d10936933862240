"""One grader at a time in a course folder."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

LOCK = ".grading.lock"


@contextmanager
def sole_grader(course: Path, report: Callable[[str], None]) -> Iterator[None]:
    """Wait for any other grader to finish, and keep later ones waiting.

    The lock is the operating system's, so it ends with the process, however that ends.
    """
    lock = FileLock(course / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        report(f"Another robiv grade is at work in {course}. Waiting for it (Ctrl-C gives up).")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
