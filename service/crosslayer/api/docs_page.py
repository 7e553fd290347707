"""The page /docs and the OpenAPI document. The page's links are relative, so it works below any proxy's prefix."""

from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles


def add_docs(app: FastAPI) -> None:
    @app.api_route("/docs", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return get_swagger_ui_html(
            title=f"{app.title} - API reference",
            openapi_url="docs/openapi.json",
            swagger_js_url="docs/static/swagger-ui-bundle.js",
            swagger_css_url="docs/static/swagger-ui.css",
            swagger_favicon_url="docs/static/favicon.png",
        )

    @app.api_route("/openapi.json", methods=["GET", "HEAD"], include_in_schema=False)
    async def document(request: Request) -> Response:
        prefix = request.state.prefix
        return JSONResponse(app.openapi() | ({"servers": [{"url": prefix}]} if prefix else {}))

    @app.get("/docs/openapi.json", include_in_schema=False)
    async def document_for_the_page() -> Response:
        """The page sends its trial requests to this relative address, even where no proxy has named its prefix."""
        return JSONResponse(app.openapi() | {"servers": [{"url": "../", "description": "This controller"}]})

    # The package holds Swagger UI's files, so the page needs no other host.
    app.mount("/docs/static", StaticFiles(packages=[("fastapi_offline", "static")]))
