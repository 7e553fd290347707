"""The API's side: what a request asks of the controller."""
