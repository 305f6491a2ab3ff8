"""A Dask cluster as an executor."""

import asyncio
import re
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from vitl.model.errors import BadInput, LinkError, VitlError

CONNECT_TIMEOUT = 10  # s for a scheduler to answer, and again for its first worker

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d{1,5})", re.ASCII)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """The executor, and how many jobs it can run at once. Raises BadInput and LinkError."""
    try:
        dask = import_module("distributed")
    except ImportError:
        raise BadInput("--scheduler needs Dask. Install it: pip install 'vitl[cluster]'") from None
    _check_scheduler(dask, address)
    try:
        with dask.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False) as client:
            try:
                client.wait_for_workers(1, timeout=CONNECT_TIMEOUT)
            except TimeoutError:
                raise LinkError(
                    f"The scheduler has no worker. Start some with: dask worker {address}"
                ) from None
            yield client.get_executor(pure=False), sum(client.nthreads().values())
    except VitlError:
        raise
    except Exception as error:  # Whatever went wrong on another machine is raised again here.
        raise LinkError(
            f"The cluster failed ({type(error).__name__}: {error}). "
            "Check that the scheduler and all workers have vitl, then run the same command to resume."
        ) from error


def _check_scheduler(dask: Any, address: str) -> None:
    """Asked without a client, since one that fails to connect can hang when the process exits."""
    parts = _ADDRESS.fullmatch(address)
    if not parts or not 0 < int(parts[1]) < 2**16:
        raise BadInput(f"--scheduler {address}: not an address. Write it as tcp://HOST:PORT.")

    async def ask() -> object:
        security = dask.Security().get_connection_args("client")
        async with dask.rpc(address, timeout=CONNECT_TIMEOUT, connection_args=security) as other:
            return (await other.identity())["type"]

    try:
        with ThreadPoolExecutor(1) as thread:  # A notebook's own thread runs an event loop already.
            found = thread.submit(asyncio.run, ask()).result()
    except Exception as error:  # Another kind of server answers anything.
        found = error
    if found != "Scheduler":
        raise LinkError(
            f"No Dask scheduler answers at {address} ({str(found)[:150]}). "
            "Name the address that `dask scheduler` prints, not its dashboard's."
        )
