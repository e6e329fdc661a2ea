"""Where independent tasks run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import call
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError

from ..._params import one_of

BACKENDS = one_of(None, "loky", "dask")
_TRIES = 3

T = TypeVar("T")


def n_workers(backend: str | None) -> int:
    """How many tasks run at once."""
    if backend == "dask":
        return max(1, sum(_client().nthreads().values()))
    return 1 if backend is None else int(cpu_count())


def run_all(
    tasks: Sequence[Callable[[], T]],
    backend: str | None,
    advance: Callable[[int], None] = lambda n: None,
) -> list[T]:
    """The tasks' results, in order. Work lost with a killed worker is done again.

    ``advance`` is told of each task that ends.
    """
    if backend is None:
        results = []
        for task in tasks:
            results.append(task())
            advance(1)
        return results
    if backend == "dask":
        client = _client()
        from distributed import as_completed

        futures = client.map(call, tasks, pure=False)
        for _ in as_completed(futures):  # type: ignore[no-untyped-call]
            advance(1)
        return list(client.gather(futures))
    done: dict[int, T] = {}
    for tries_left in reversed(range(_TRIES)):
        pool = Parallel(n_jobs=-1, backend="loky", return_as="generator_unordered")
        try:
            for i, result in pool(
                delayed(_numbered)(i, t) for i, t in enumerate(tasks) if i not in done
            ):
                done[i] = result
                advance(1)
            break
        except TerminatedWorkerError as error:
            if not tries_left:
                raise RuntimeError(
                    f"Worker processes died {_TRIES} times, most likely for lack of memory. Use "
                    "fewer series at a time, or backend=None."
                ) from error
    return [done[i] for i in range(len(tasks))]


def _numbered(number: int, task: Callable[[], T]) -> tuple[int, T]:
    return number, task()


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
