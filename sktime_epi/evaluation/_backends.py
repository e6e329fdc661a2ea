"""Where independent jobs run (here, in local processes or on Dask), and their progress."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import call
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError
from rich.console import Console
from rich.progress import Progress

from .._params import one_of

BACKENDS = one_of(None, "loky", "dask")
_TRIES = 3

T = TypeVar("T")


def n_workers(backend: str | None) -> int:
    """How many jobs run at once."""
    if backend == "dask":
        return max(1, sum(_client().nthreads().values()))
    return 1 if backend is None else int(cpu_count())


def run_all(
    jobs: Sequence[Callable[[], T]],
    backend: str | None,
    advance: Callable[[int], None] = lambda n: None,
) -> list[T]:
    """The jobs' results, in order. Work lost with a killed worker is done again.

    ``advance`` is told of each job that ends.
    """
    if backend is None:
        results = []
        for job in jobs:
            results.append(job())
            advance(1)
        return results
    if backend == "dask":
        client = _client()
        from distributed import as_completed

        futures = client.map(call, jobs, pure=False)
        for _ in as_completed(futures):  # type: ignore[no-untyped-call]
            advance(1)
        return list(client.gather(futures))
    return _run_in_processes(jobs, advance)


def _run_in_processes(jobs: Sequence[Callable[[], T]], advance: Callable[[int], None]) -> list[T]:
    done: dict[int, T] = {}
    for tries_left in reversed(range(_TRIES)):
        pool = Parallel(n_jobs=-1, backend="loky", return_as="generator_unordered")
        left = [delayed(_numbered)(i, job) for i, job in enumerate(jobs) if i not in done]
        try:
            for i, result in pool(left):
                done[i] = result
                advance(1)
            break
        except TerminatedWorkerError as error:
            if not tries_left:
                raise RuntimeError(
                    f"Worker processes died {_TRIES} times, most likely for lack of memory. Use "
                    "fewer series at a time, or backend=None."
                ) from error
    return [done[i] for i in range(len(jobs))]


def _numbered(number: int, job: Callable[[], T]) -> tuple[int, T]:
    return number, job()


def _client() -> Any:
    try:
        from distributed import get_client
    except ImportError as error:
        raise ImportError(
            "backend='dask' needs Dask. Install this package's extra 'dask'."
        ) from error
    try:
        return get_client()
    except ValueError as error:
        raise ValueError(
            "backend='dask' runs on your distributed.Client, and there is none. Create one first, "
            "as in Client() for this machine or Client(address) for a cluster."
        ) from error


@contextmanager
def progress_bar(label: str, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """Gives the function that advances it. It shows only in a terminal or a notebook."""
    console = Console(stderr=True)
    if wanted and (console.is_terminal or console.is_jupyter):
        with Progress(console=console, transient=True) as bar:
            yield partial(bar.advance, bar.add_task(label, total=total))
    else:
        yield lambda n: None
