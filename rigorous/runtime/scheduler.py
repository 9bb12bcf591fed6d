"""Reduce a Dask client, cluster or address to what another process needs in order to connect."""

from dataclasses import dataclass
from typing import Any, Protocol

from rigorous.core.errors import InputError


@dataclass(frozen=True)
class Scheduler:
    """A scheduler's address, its TLS settings, and whether its cluster is known to be adaptive."""

    address: str
    security: Any = None
    is_adaptive: bool = False


class _DaskObject(Protocol):
    """A `distributed.Client`, or a cluster such as `distributed.LocalCluster`."""

    @property
    def dashboard_link(self) -> Any: ...


type SchedulerLike = str | Scheduler | _DaskObject


def resolve_scheduler(scheduler: SchedulerLike) -> Scheduler:
    """Return the picklable description of `scheduler`: an address, a Dask client or a cluster.

    Raises:
        InputError: `scheduler` has another type, or is closed.
    """
    if isinstance(scheduler, Scheduler):
        return scheduler
    if isinstance(scheduler, str):
        return Scheduler(scheduler)
    source: Any = scheduler
    if hasattr(source, "scheduler_address"):
        cluster = source
        address = source.scheduler_address
    elif hasattr(source, "scheduler_info"):
        cluster = source.cluster
        address = source.scheduler and source.scheduler.address
    else:
        raise InputError(
            "scheduler must be an address, a Dask Client or a Dask cluster, "
            f"not {type(source).__name__}"
        )
    if not address or "clos" in str(getattr(source, "status", "")):
        raise InputError(f"the Dask {type(source).__name__} given as scheduler is closed")
    is_adaptive = getattr(cluster, "_adaptive", None) is not None
    return Scheduler(address, getattr(source, "security", None), is_adaptive)
