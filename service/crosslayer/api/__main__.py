"""`python -m crosslayer.api > openapi/openapi.json` regenerates the OpenAPI file."""

import json

from crosslayer.api.access import Access
from crosslayer.api.app import create_app

if __name__ == "__main__":
    print(json.dumps(create_app(Access(token=None, local_only=True)).openapi(), indent=2))
