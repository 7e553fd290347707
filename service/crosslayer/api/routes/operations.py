"""The probes, which need no token, and the metrics, which do."""

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from crosslayer.api.routes.parameters import controller_of, refusals
from crosslayer.schema.jobs import Health
from crosslayer.schema.service_errors import UnavailableError

probes = APIRouter(tags=["operations"])
router = APIRouter(tags=["operations"])


@probes.get("/livez")
async def live() -> Health:
    """Whether this process answers. It does not look at Redis."""
    return Health()


@probes.get("/readyz", responses=refusals(503))
async def ready(request: Request) -> Health:
    """Whether this process can store work, and if not, why. With no workers it still can, and the work waits."""
    controller = controller_of(request)
    if controller.stopping:
        raise UnavailableError("This process is stopping. Use another, or try again once it has restarted.")
    await controller.check_writable()
    return Health(workers=await controller.live_workers())


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> PlainTextResponse:
    """Prometheus metrics of the whole controller. Every API process gives the same figures."""
    return PlainTextResponse(await controller_of(request).metrics(), media_type=CONTENT_TYPE_LATEST)
