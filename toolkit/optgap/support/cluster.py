"""Connection to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from optgap.support.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def cluster_client(address: str) -> Iterator[Any]:
    """Yield a `distributed.Client` of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]" in a clone of optgap') from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from error
    try:
        yield client
    finally:
        client.close()
