"""The routes that a node's own token opens."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated

from fastapi import APIRouter, Header, Path, Request
from fastapi.responses import StreamingResponse
from fastapi.sse import format_sse_event

from crosslayer.api.access import require_node
from crosslayer.api.bodies import documented_body, read_body
from crosslayer.api.routes.parameters import (
    BAD_BODY,
    IntervalName,
    IntervalNumber,
    NetworkId,
    Wait,
    controller_of,
    in_words,
    refusals,
)
from crosslayer.controller.serving.events import Cursor
from crosslayer.schema.interval import Event, Prompt
from crosslayer.schema.network import Receipt, Report
from crosslayer.schema.part import NodePart

router = APIRouter(prefix="/v1/networks/{network}", tags=["nodes"], responses=refusals(404, 422))

_RECONNECT_MS = 1000
_LastEventId = Annotated[
    str | None,
    Header(
        alias="Last-Event-ID",
        pattern=r"^([0-9]{1,18}(-[0-9]{1,18})?)?$",
        description="Resume after this event. `0` replays all that are retained. Without it, the stream starts now.",
    ),
    in_words("Use the id of an event, or 0."),
]


class _EventStream(StreamingResponse):
    """FastAPI's own takes a generator route, which has sent its 200 before it can refuse an unknown network."""

    media_type = "text/event-stream"


@router.get("/intervals/{interval}/prompt")
async def get_prompt(request: Request, network: NetworkId, interval: IntervalName, wait: Wait = 0) -> Prompt:
    """The order and power of an interval's pilots. `wait` holds the request until the interval has opened.

    A node needs no counter: it asks for `next` with a `wait`, and reports in the interval that the answer names.
    """
    return await controller_of(request).intervals.prompt(network, interval, wait)


@router.post(
    "/intervals/{interval}/reports",
    status_code=202,
    responses=refusals(*BAD_BODY, 409, 429),
    openapi_extra=documented_body(Report),
)
async def report(request: Request, network: NetworkId, interval: IntervalNumber) -> Receipt:
    """Store one node's report. The last one queues the solve. Without `period_s`, the first also opens the interval.

    A repeat changes nothing. A correction replaces the first while the interval is collecting, and gets 409 afterwards.
    """
    sent = await read_body(request, Report)
    require_node(request, sent.node)
    return await controller_of(request).intervals.report(network, interval, sent)


@router.get("/intervals/{interval}/nodes/{node:path}")
async def get_part(
    request: Request,
    network: NetworkId,
    interval: IntervalName,
    node: Annotated[str, Path(examples=["3"])],
    wait: Wait = 0,
) -> NodePart:
    """One node's part of the plan. `wait` holds the request until the interval has opened and ended."""
    require_node(request, node)
    return await controller_of(request).intervals.part(network, interval, node, wait)


@router.get(
    "/events",
    response_class=_EventStream,
    response_description="Server-sent events. Each `data` line is an Event.",
)
async def events(request: Request, network: NetworkId, last_event_id: _LastEventId = None) -> _EventStream:
    """Follow the prompts, reports and plans. A node's token is told of prompts and statuses, without the figures."""
    cursor = await controller_of(request).events.cursor(network, last_event_id)
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return _EventStream(_stream(request, cursor), headers=headers)


async def _stream(request: Request, cursor: Cursor) -> AsyncIterator[bytes]:
    # The first id lets a client resume without a gap even if it loses the stream before any event.
    yield format_sse_event(id=cursor.after, retry=_RECONNECT_MS)
    async with aclosing(controller_of(request).events.follow(cursor)) as batches:
        async for batch in batches:
            if request.state.node is not None:
                batch = [event.model_copy(update={"summary": None}) for event in batch if event.type != "report"]
            yield b"".join(map(_encoded, batch)) or format_sse_event(comment="alive")


def _encoded(event: Event) -> bytes:
    return format_sse_event(data_str=event.model_dump_json(exclude={"id"}), event=event.type, id=event.id)
