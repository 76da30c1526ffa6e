"""The coordinator's side of the protocol, with no socket or clock: messages in, messages out."""

from coordinator.protocol.admission import expected_declarations
from coordinator.protocol.party import CoordinatorProtocol

__all__ = ["CoordinatorProtocol", "expected_declarations"]
