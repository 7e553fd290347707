"""Models that hold arrays, and are stored as JSON."""

import base64
import io
import zlib
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from crosslayer.schema.units import FloatArray


def _to_text(array: NDArray[Any]) -> str:
    """The array as a .npy file of 32-bit numbers, deflated, in Base64."""
    file = io.BytesIO()
    np.save(file, array.astype("<f4" if array.dtype.kind == "f" else "<i4"))
    return base64.b64encode(zlib.compress(file.getvalue(), level=1)).decode()


def _to_array(value: Any) -> NDArray[Any]:
    if isinstance(value, np.ndarray):
        return value
    try:
        array: NDArray[Any] = np.load(io.BytesIO(zlib.decompress(base64.b64decode(value))))
    except (EOFError, TypeError, zlib.error) as error:
        raise ValueError("is not a stored array") from error
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64)


Floats = Annotated[FloatArray, PlainValidator(_to_array), PlainSerializer(_to_text)]
Integers = Annotated[NDArray[np.int64], PlainValidator(_to_array), PlainSerializer(_to_text)]


class Stored(BaseModel):
    """A part of what the learner keeps from one interval to the next."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
