"""The same tasks on a Dask cluster whose machines see the files under the same paths.

Only the command line imports this, and only for --scheduler.
"""

import queue
from collections.abc import Iterable, Iterator
from itertools import islice

from .pool import Launch, LocalPool, SetupError
from .results import Result, failure
from .tasks import Task

# In each Dask worker process: the Blender processes that are waiting for a task.
_idle: dict[Launch, "queue.SimpleQueue[LocalPool]"] = {}


def _run_remotely(launch: Launch, task: Task) -> Result:
    idle = _idle.setdefault(launch, queue.SimpleQueue())
    try:
        pool = idle.get_nowait()
    except queue.Empty:
        pool = LocalPool(launch, 1)
    ((_, result),) = pool.run([task])
    idle.put(pool)
    return result


def _stop_idle(launch: Launch) -> None:
    idle = _idle.get(launch)
    while idle and not idle.empty():
        idle.get().close()


class ClusterPool:
    is_local = False

    def __init__(self, launch: Launch, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise SetupError(
                "--scheduler needs Dask: install respin with its `cluster` extra"
            ) from error
        try:
            self._client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SetupError(f"cannot reach the scheduler at {address}: {error}") from error
        self._launch, self._as_completed = launch, distributed.as_completed
        self._running: dict[object, Task] = {}  # by Dask's future

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        waiting, finished = iter(tasks), self._as_completed(loop=self._client.loop)

        def top_up() -> None:
            """Few at a time, so that answers do not pile up in memory."""
            room = 2 * max(sum(self._client.nthreads().values()), 1) - len(self._running)
            for task in islice(waiting, max(room, 0)):
                future = self._client.submit(_run_remotely, self._launch, task, pure=False)
                self._running[future] = task
                finished.add(future)

        top_up()
        for future in finished:
            try:
                result = future.result()
            except Exception as error:  # Dask has already tried it again on other workers
                result = failure(f"the cluster could not run it: {' '.join(str(error).split())}")
            yield self._running.pop(future), result
            top_up()

    def close(self) -> None:
        self._client.cancel(list(self._running))
        self._client.run(_stop_idle, self._launch, on_error="ignore")
        self._client.close()
