"""The routes. Each is thin: it reads the request, asks the controller, and returns a wire model."""
