"""Nodes' tokens. None is stored: each is derived from the operator token and a secret of the network."""

import base64
import hmac
import re
from typing import NamedTuple

from crosslayer.schema.network import NETWORK_ID_PATTERN


class NodeIdentity(NamedTuple):
    network: str
    node: str


def node_token(identity: NodeIdentity, operator_token: str | None, network_secret: str) -> str:
    """Changing the operator token, or deleting the network, revokes it."""
    name = f"{identity.network}/{identity.node}".encode()
    proof = hmac.digest(f"{network_secret}{operator_token or ''}".encode(), name, "sha256")
    return f"node.{_encode(name)}.{_encode(proof)}"


def claimed_identity(token: str) -> NodeIdentity | None:
    """Whose token this says it is, if it has the form of a node's. The claim is not checked."""
    try:
        prefix, name, _ = token.split(".")
        network, node = base64.urlsafe_b64decode(name + "==").decode().split("/", 1)
    except ValueError:
        return None
    return NodeIdentity(network, node) if prefix == "node" and re.fullmatch(NETWORK_ID_PATTERN, network) else None


def _encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")
