"""Read arrays from a MATLAB file, through SciPy."""

import faulthandler
import io
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.runtime.child import ProcessDiedError
from rigorous.runtime.supervisor import run_supervised
from rigorous.timeseries.table import MAX_COLUMNS, ReadOptions, is_transposed

_MAX_STRUCT_DEPTH = 4


def read_matlab(content: bytes, name: str, options: ReadOptions) -> NDArray[Any]:
    """Return `options.variables` of `content`: a matrix, or vectors as a structured array."""
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{name} is a MATLAB 7.3 file, which is HDF5 and is not read; in MATLAB, save it "
            "again with the option '-v7'"
        )
    try:
        # A corrupt file can crash SciPy's compiled reader, so it runs in a child process.
        load = partial(_load_arrays, content, name, options.variables)
        arrays = run_supervised(load, options.limits.budget)
    except ProcessDiedError:
        raise InputError(f"{name} is a damaged MATLAB file") from None
    matrices = [a.T if len(a) == 1 or is_transposed(*a.shape) else a for a in arrays.values()]
    if len(matrices) == 1 and matrices[0].shape[1] > 1:
        return matrices[0]
    if len(matrices) > MAX_COLUMNS or {each.shape for each in matrices} != {(len(matrices[0]), 1)}:
        sizes = [f"{key} ({'×'.join(map(str, array.shape))})" for key, array in arrays.items()]
        raise InputError(
            f"{name} has the arrays {', '.join(sizes[:30])}; state variable, as one of them or as "
            "a list of vectors of one length"
        )
    return np.asarray(np.rec.fromarrays([each[:, 0] for each in matrices], names=list(arrays)))


def _load_arrays(content: bytes, name: str, variables: Sequence[str]) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat

    faulthandler.disable()  # The parent process reports a crash.
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(content))
    except Exception as error:  # A corrupt tag can raise nearly any exception.
        raise InputError(f"{name} is a damaged MATLAB file: {str(error)[:200]}") from None
    public = [key for key in loaded if not key.startswith("__")]
    arrays = dict(item for key in public for item in _find_arrays(key, loaded[key]))
    if not arrays:
        raise InputError(f"{name} holds no vector or matrix of real numbers")
    for variable in variables:
        if variable not in arrays:
            hint = values.suggest_alternative(variable, arrays)
            raise InputError(f"{name} has no real vector or matrix {variable!r}; {hint}")
    return {variable: arrays[variable] for variable in variables or arrays}


def _find_arrays(path: str, value: object) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the real vectors and matrices in `value`. The field x of a struct s is named s.x."""
    if not isinstance(value, np.ndarray) or value.ndim != 2:
        return
    if value.dtype.names and value.size == 1 and path.count(".") < _MAX_STRUCT_DEPTH:
        for field in value.dtype.names:
            yield from _find_arrays(f"{path}.{field}", value[field][0, 0])
    elif value.dtype.kind in "iuf" and value.size > 1:
        yield path, value
