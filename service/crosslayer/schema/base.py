"""What the wire models share: strict scalars, ids, and refusals that point at a field."""

from difflib import get_close_matches
from numbers import Integral
from typing import Annotated, Any, NoReturn

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from crosslayer.schema import limits
from crosslayer.schema.errors import Location


def refuse(location: Location, complaint: str) -> NoReturn:
    """Fail validation at `location`, below the value being validated. The complaint follows the field's name."""
    error = PydanticCustomError("refused", "{complaint}", {"complaint": complaint})
    raise ValidationError.from_exception_data("input", [{"type": error, "loc": tuple(location), "input": None}])


class InputModel(BaseModel):
    """A model that users write. An unknown field is refused, with the nearest known name."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        known = cls.__pydantic_fields__
        if isinstance(data, dict) and not data.keys() <= known.keys():
            name = ascii(next(key for key in data if key not in known)).strip("'")[:80]
            missing = [field for field in known if field not in data and known[field].is_required()]
            # A required field that is absent is the likelier meaning, so it needs less of a likeness.
            nearest = get_close_matches(name, missing, 1, cutoff=0.6) or get_close_matches(name, known, 1, cutoff=0.7)
            remedy = f"Did you mean {nearest[0]}?" if nearest else f"The fields are {', '.join(known)}."
            refuse([name], f"is not a known field. {remedy}")
        return data


class OutputModel(BaseModel):
    """A model that Crosslayer writes. Unknown fields are ignored, so a client can read a later server's answers."""

    model_config = ConfigDict(extra="ignore", allow_inf_nan=False, use_attribute_docstrings=True)


def _plain_integer(value: Any) -> Any:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return int(value) if whole and not isinstance(value, bool) else value


def _integer_as_id(value: Any) -> Any:
    if isinstance(value, str):
        return value
    value = _plain_integer(value)
    return str(value) if type(value) is int and abs(value) < 10**limits.MAX_ID_LENGTH else value


def _check_id(text: str) -> str:
    if not text.isprintable():
        refuse([], f"is {text!a}, but an id cannot hold control or invisible characters. Remove them.")
    return text


Number = Annotated[float, Strict()]
Flag = Annotated[bool, Strict()]
WHOLE = BeforeValidator(_plain_integer)
"""Put after an integer's constraints: lets `2.0` and NumPy integers pass for a strict `int`."""

NodeId = Annotated[
    str,
    Field(min_length=1, max_length=limits.MAX_ID_LENGTH, strict=True),
    AfterValidator(_check_id),
    BeforeValidator(
        _integer_as_id,
        json_schema_input_type=Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_LENGTH)] | int,
    ),
]
PowerDbm = Annotated[Number, Field(ge=-limits.MAX_ABS_POWER_DBM, le=limits.MAX_ABS_POWER_DBM)]
LevelDb = Annotated[Number, Field(ge=-limits.MAX_ABS_DB, le=limits.MAX_ABS_DB)]
