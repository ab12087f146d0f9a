"""Reach a Dask cluster, and make sure that it has workers that can run our tasks."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeAlias
from uuid import uuid4

import polars as pl

from bt_polars._errors import BTError, OptionError
from bt_polars._spelling import Spelling, in_force, in_python, option, spelled
from bt_polars._version import __version__

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client"

_PATIENCE = "distributed.comm.timeouts.connect"
_LOOK_SECONDS = 1.0
# A worker's threads share one spelling, so no task may take it away when it ends.
_spellings = ExitStack()


@dataclass(frozen=True)
class Workers:
    client: "Client"

    def __len__(self) -> int:
        return len(self.client.nthreads())

    def submit(self, task: Callable[..., Any], *futures: Any, **values: Any) -> Any:
        run, key = partial(_run, in_force(), task, **values), f"{task.__name__}-{uuid4().hex}"
        return self.client.submit(run, *futures, key=key)

    def result(self, future: Any) -> Any:
        """Wait for as long as there is a worker, or may soon be one again."""
        import dask
        from distributed import KilledWorker

        patience = dask.utils.parse_timedelta(dask.config.get(_PATIENCE))
        staffed = time.monotonic()
        while time.monotonic() - staffed < patience or len(self):
            try:
                return future.result(_LOOK_SECONDS)
            except TimeoutError:
                if future.done():  # it may be the task's own error
                    return future.result()
                if len(self):
                    staffed = time.monotonic()
            except KilledWorker as error:
                raise BTError(
                    f"The task {error.task} was lost with its worker too many times. Check the "
                    "workers' logs, and give them more memory."
                ) from error
        raise BTError(
            f"The scheduler has had no worker for {patience:g} s. Start one, or if they are slow "
            f"to come, raise Dask's setting {_PATIENCE}."
        )

    def check_releases(self) -> None:
        """Queries and arrays travel as pickles, which only the same releases read alike."""

        def releases(packages: list[str]) -> dict[str, str | None]:
            """Being nested, it is sent whole, so it runs where bt_polars is absent."""
            return {p: import_module(p).__version__ if find_spec(p) else None for p in packages}

        self.result(self.client.submit(os.getpid, pure=False))  # a task wakes an adaptive cluster
        ours = {"polars": pl.__version__, "bt_polars": __version__}
        for address, found in self.client.run(releases, list(ours), on_error="ignore").items():
            for package, release in ours.items():
                if (theirs := found[package]) != release:
                    raise BTError(
                        f"The worker at {address} has "
                        f"{f'{package} {theirs}' if theirs else f'no {package}'}, and this process "
                        f"has {release}. Install {package}=={release} on every worker."
                    )


@contextmanager
def connected(scheduler: Scheduler) -> Iterator[Workers]:
    try:
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise ImportError(
            'Fitting on a cluster needs the "dask" extra: pip install "dask[distributed]"'
        ) from error
    with ExitStack() as stack:
        if isinstance(scheduler, Client):
            client = scheduler
        elif scheduler == "local":
            with warnings.catch_warnings():
                # Dask then takes another port, for status pages that nothing here uses.
                warnings.filterwarnings("ignore", "Port 8787 is already in use")
                # In this form Dask listens on loopback alone, and looks up no outside address.
                cluster = LocalCluster(
                    processes=True, host="127.0.0.1", protocol="tcp://", dashboard_address=None
                )
            stack.callback(_close, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        elif isinstance(scheduler, str) and ":" in scheduler:
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        else:
            raise OptionError(
                f'{option("scheduler")} must be "local"{in_python(", a Dask Client,")} or an '
                f"address such as tcp://host:8786; got {scheduler!r}."
            )
        workers = Workers(client)
        workers.check_releases()
        yield workers


def _close(cluster: Any) -> None:
    """A busy machine's Dask may tire of waiting for a worker that it killed. The fit stands."""
    with suppress(TimeoutError):
        cluster.close()


def _run(
    spelling: Spelling | None, task: Callable[..., Any], /, *results: Any, **values: Any
) -> Any:
    """On a worker, whose messages then name options as the client's do."""
    if spelling != in_force():
        _spellings.enter_context(spelled(spelling))
    return task(*results, **values)
