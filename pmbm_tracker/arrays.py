"""Names for the array types used in annotations."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]
Places = NDArray[np.complexfloating]
"""Points of the plane as complex numbers, x + iy."""
Table = NDArray[np.void]
"""Rows with named columns."""

# In a compiled module, each of these is a contiguous array that is read one element at a time, at the speed of C.
# NumPy's operators do not work on it there. A digit gives the number of dimensions.
Doubles = Floats
Doubles2 = Doubles
Singles = NDArray[np.float32]
Singles2 = Singles
Singles3 = Singles
Complexes = Places
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Flags2 = Flags
Shorts2 = NDArray[np.int16]
Bytes2 = NDArray[np.int8]
Single = float
"""A number in single precision."""
