"""Reading a JSON body within the limits, so that an oversized one costs little to refuse."""

import asyncio
import codecs
from typing import Any, TypeVar

from fastapi import Request
from pydantic import BaseModel, ValidationError

from crosslayer.api.errors import MalformedError, TooLargeError
from crosslayer.schema import service_limits
from crosslayer.schema.errors import Fault, InputError

_Model = TypeVar("_Model", bound=BaseModel)

_PARSED_IN_A_THREAD_BYTES = 2**18


async def read_body(request: Request, model: type[_Model], most_bytes: int = service_limits.MAX_BODY_BYTES) -> _Model:
    """The Content-Type is ignored, so a plain `curl -d` works."""
    declared = request.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared) > most_bytes:
        raise _too_large(f"{most_bytes // 2**20} MiB")
    body, values = bytearray(), 0
    async for chunk in request.stream():
        body += chunk
        values += chunk.count(b",") + chunk.count(b"[") + chunk.count(b"{")
        if len(body) > most_bytes:
            raise _too_large(f"{most_bytes // 2**20} MiB")
        if values > service_limits.MAX_JSON_VALUES:
            raise _too_large(f"{service_limits.MAX_JSON_VALUES:,} JSON values")
    if len(body) > _PARSED_IN_A_THREAD_BYTES:
        return await asyncio.to_thread(_parse, body, model)
    return _parse(body, model)


def _too_large(limit: str) -> TooLargeError:
    detail = f"The body is over the limit of {limit}. Send fewer nodes or subcarriers, without indentation."
    return TooLargeError(detail, [Fault("", detail)])


def _parse(body: bytearray, model: type[_Model]) -> _Model:
    try:
        return model.model_validate_json(body.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        faults = error.errors(include_url=False)
    if faults[0]["type"] != "json_invalid":
        raise InputError.from_pydantic(faults)
    reason = faults[0]["ctx"]["error"]
    if reason.startswith("recursion limit"):
        reason = f"it nests deeper than {service_limits.MAX_NESTING} levels"
    detail = f"The body cannot be read as JSON: {reason}. Send a {model.__name__} as one JSON object, in UTF-8."
    raise MalformedError(detail, [Fault("", detail)])


def documented_body(model: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that calls `read_body`."""
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
