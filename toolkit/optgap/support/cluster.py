"""Connection to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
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
    except (CancelledError, OSError) as error:
        # A fault of the disk has an error number; Dask's own timeouts and closed connections have none.
        if isinstance(error, OSError) and error.errno and not isinstance(error, ConnectionError):
            raise
        raise InputError(
            f"lost the Dask scheduler at {address}. Run again to resume a study, or a checkpoint"
        ) from error
    finally:
        client.close()
