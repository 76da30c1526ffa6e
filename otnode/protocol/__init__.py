"""A node's side of the protocol, with no socket or clock: messages in, messages out."""

from otnode.protocol.party import NodeProtocol

__all__ = ["NodeProtocol"]
