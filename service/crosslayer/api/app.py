"""The HTTP application."""

from functools import cache, partial
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from crosslayer.api import dashboard
from crosslayer.api.access import Access, Gate, require_operator
from crosslayer.api.errors import add_error_handlers
from crosslayer.api.openapi import describe
from crosslayer.api.routes import intervals, networks, nodes, operations, solves
from crosslayer.api.routes.parameters import refusals


def create_app(access: Access) -> FastAPI:
    """The caller puts an open Controller in `app.state.controller` before serving."""
    app = FastAPIOffline(
        title="Crosslayer",
        version=version("crosslayer"),
        description="A central controller for multicarrier wireless networks. In each signalling interval the nodes "
        "report their gains and demands, and fetch a schedule, powers and flows.",
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    guarded = refusals(401, 403, 503)
    for router in (networks.router, intervals.router, solves.router, operations.router):
        app.include_router(router, dependencies=[Depends(require_operator)], responses=guarded)
    app.include_router(nodes.router, responses=guarded)
    app.include_router(operations.probes)
    app.include_router(dashboard.router)
    app.add_middleware(Gate, access=access)
    add_error_handlers(app)
    app.state.access = access
    app.openapi = cache(partial(describe, app.openapi))  # type: ignore[method-assign]
    return app
