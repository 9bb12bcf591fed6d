"""Select where independent tasks run: in this process, in local processes, or on a Dask cluster."""

from rigorous.runtime.budget import Budget
from rigorous.runtime.cluster import DaskPool
from rigorous.runtime.executor import SERIAL, Executor, validate_worker_count
from rigorous.runtime.local_pool import LocalPool
from rigorous.runtime.machine import count_usable_cores
from rigorous.runtime.scheduler import SchedulerLike, resolve_scheduler


def open_executor(
    workers: int | None = None, scheduler: SchedulerLike | None = None, budget: Budget | None = None
) -> Executor:
    """Return an executor, which the caller must close.

    Args:
        workers: The number of local processes, by default one per core.
        scheduler: A Dask cluster to use instead of local processes.
        budget: The limits of a cluster's tasks, which no supervisor on this machine can stop.

    Raises:
        InputError: `workers` is below 1, or the cluster is unusable.
    """
    validate_worker_count(workers)
    if scheduler is not None:
        return DaskPool(resolve_scheduler(scheduler), budget or Budget.from_limits())
    workers = workers or count_usable_cores()
    return LocalPool(workers) if workers > 1 else SERIAL
