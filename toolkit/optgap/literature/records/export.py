"""The polyphase code that a point of the radar problem stands for.

With y_0 = 0 and y_k = x_1 + ... + x_k, the code is exp(i y_|k|) for k = -n..n. Its autocorrelation is
2n + 1 at lag 0, twice row r of the problem at each lag r = 1..2n-1, and 1 at the last lag, 2n,
whatever the phases. The objective leaves that last lag out, so there are two sidelobe levels.
"""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optgap.support.errors import InputError
from optgap.support.files import PathLike, write_atomically

_VERSION = 1
_PER_SAMPLE = ("phase", "real", "imaginary")


def code_phases(x: Sequence[float]) -> list[float]:
    """The 2n + 1 phases in radians, from 0 to 2 pi."""
    half = np.cumsum([0.0, *x]) % math.tau
    return [*half[:0:-1].tolist(), *half.tolist()]


def sidelobe_levels(n: int, value: float) -> dict[str, float]:
    """20 log10(sidelobe / main lobe): the largest of all lags, and the largest of all but the last."""
    return {
        "peak_sidelobe_db": 20 * math.log10(max(2 * value, 1.0) / (2 * n + 1)),
        "inner_sidelobe_db": 20 * math.log10(2 * value / (2 * n + 1)),
    }


def export_code(record: Mapping[str, Any], path: PathLike) -> None:
    """Write the code of a row of `records()`, as JSON or as CSV with a row for each sample."""
    phases = code_phases(record["x"])
    code = {
        "format": "optgap-code",
        "version": _VERSION,
        **{name: record[name] for name in ("problem", "value", "proven")},
        **sidelobe_levels(record["n"], record["value"]),
        "phase": phases,
        "real": [math.cos(phase) for phase in phases],
        "imaginary": [math.sin(phase) for phase in phases],
    }
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_atomically(path, json.dumps(code, indent=2) + "\n")
    elif suffix == ".csv":
        columns = [*_PER_SAMPLE, *(name for name in code if name not in _PER_SAMPLE)]
        write_atomically(path, pd.DataFrame(code)[columns].to_csv(index=False, lineterminator="\n"))
    else:
        raise InputError(f"cannot export to {path}: the name must end in .csv or .json")
