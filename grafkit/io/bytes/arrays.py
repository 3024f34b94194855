"""Loading NumPy arrays from bytes that may lie about their size."""

import io
import math
import zipfile

import numpy as np

from grafkit.base.errors import InputError
from grafkit.linalg.products import Array


def load_array(data: bytes) -> Array:
    """The array in the bytes of a .npy file. Pickled objects are refused."""
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = (
        npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which are never loaded. Save plain numbers.")
    count: int = math.prod(shape)
    if count * max(dtype.itemsize, 1) > len(data):
        raise InputError(f"declares an array of shape {shape}, but is too short to hold it.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def load_arrays(archive: zipfile.ZipFile) -> dict[str, Array]:
    return {
        name.removesuffix(".npy"): load_array(archive.read(name)) for name in archive.namelist()
    }
