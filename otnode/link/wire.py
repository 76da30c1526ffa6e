"""The messages, and their form on the wire: a msgpack array of version, kind, and the fields.

Decoding trusts nothing. It returns a well-formed message or raises PeerError.
"""

from collections.abc import Callable
from operator import call
from typing import Any, NamedTuple, get_args

import msgpack
import numpy as np

from otnode.model.errors import PeerError
from otnode.model.groups import Floats
from otnode.step.consensus import Phase, Step

VERSION = 1

REVISION = 2
"""What a peer understands. Release 0.1.0 is revision 1, and is sent nothing that came later. A node
names its revision in its declaration, where that release passes over it."""

LONGEST_BATCH = 32
"""The most rounds that one `Start` calls."""

COORDINATOR = ""
"""The coordinator's name as a peer. No node can bear it."""

LARGEST = 1e100
"""The bound on every number sent, and on 1/η. It keeps every product of two of them finite."""


class Hello(NamedTuple):
    """Node to coordinator, until it is welcomed."""

    declaration: dict[str, Any]


class Welcome(NamedTuple):
    """Coordinator to node. Repeated as a sign of life. `begun`: round 1 has been called."""

    run: str
    begun: bool
    revision: int = 1


class Waiting(NamedTuple):
    """Node to coordinator: it has joined, and lacks these neighbours' proposals, if any.

    `spent` is its ε over all runs, this one included, and is None if that is unlimited.
    """

    run: str
    missing: tuple[str, ...]
    seeded: bool
    spent: float | None
    revision: int = 1


class Start(NamedTuple):
    """Coordinator to node."""

    run: str
    step: Step


class Proposal(NamedTuple):
    """Neighbour to neighbour. With `ask`, the sender lacks the answer for this round."""

    run: str
    round: int
    amount: float
    ask: bool = False


class Report(NamedTuple):
    """Node to coordinator, once it has heard every neighbour. `last` is who it heard last."""

    run: str
    round: int
    sent: tuple[float, ...]
    waited: float
    last: int


class Stop(NamedTuple):
    """From the coordinator: the run is over. From a node: it cannot go on, or, with status 0, it
    has heard the coordinator's Stop."""

    run: str
    exit_status: int
    reason: str


class Finish(NamedTuple):
    """Coordinator to node, in place of `Stop`: the run has a plan, and these are its edges."""

    run: str
    amounts: tuple[float, ...]


class Farewell(NamedTuple):
    """Node to coordinator: it has heard the end, and had sent its neighbours this much."""

    run: str
    messages: int
    bytes: int


class OtherVersion(NamedTuple):
    """What a message of another protocol version decodes to. Never sent."""

    version: int


Message = (
    Hello | Welcome | Waiting | Start | Proposal | Report | Stop | Finish | Farewell | OtherVersion
)
Outbox = list[tuple[str, bytes]]


def encode(message: Message) -> bytes:
    fields: tuple[Any, ...] = message
    if type(message) is Start:
        fields = message.run, pack_step(message.step)
    elif type(message) in _REVISED and fields[-1] == 1:
        fields = fields[:-1]
    packed: bytes = _pack(_HEADS[type(message)] + fields)
    return packed


def decode(data: bytes) -> Message:
    try:
        envelope = msgpack.unpackb(data, use_list=False)
    except Exception:
        raise PeerError("not msgpack") from None
    if type(envelope) is not tuple or len(envelope) < 2 or type(envelope[0]) is not int:
        raise PeerError("not a dpot message")
    if envelope[0] != VERSION:
        return OtherVersion(envelope[0])
    if type(envelope[1]) is not int or not 0 <= envelope[1] < len(_READERS):
        raise PeerError("an unknown kind of message")
    kind, readers = _READERS[envelope[1]]
    if kind in _REVISED and len(envelope) == 1 + len(readers):
        envelope += (1,)
    if len(envelope) != 2 + len(readers):
        raise PeerError(f"a {kind.__name__} with the wrong number of fields")
    message: Message = tuple.__new__(kind, map(call, readers, envelope[2:]))
    return message


def pack_floats(values: Floats) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes) -> Floats:
    return np.frombuffer(data, dtype="<f8")


def pack_step(step: Step) -> tuple[Any, ...]:
    if step.eta is None and step.amount is None:
        return step.round, step.phase, step.momentum
    arrays = (step.eta, step.amount, step.price)
    packed = (None if array is None else pack_floats(array) for array in arrays)
    return step.round, step.phase, step.momentum, *packed


def unpack_step(fields: Any) -> Step:
    if type(fields) is not tuple or len(fields) not in (3, 6) or fields[1] not in _PHASES:
        raise PeerError("a malformed step")
    step = Step(_count(fields[0]), fields[1], _count(fields[2]), *map(_array, fields[3:]))
    if (step.amount is None) != (step.price is None):
        raise PeerError("a step with an amount but no price")
    if step.eta is not None and not (step.eta >= 1 / LARGEST).all():
        raise PeerError("an eta that is not positive")
    return step


def _exactly(kind: type) -> Callable[[Any], Any]:
    def read(field: Any) -> Any:
        if type(field) is not kind:
            raise PeerError(f"a field that is not a {kind.__name__}")
        return field

    return read


def _count(field: Any) -> int:
    if type(field) is not int or not 0 <= field < _MOST:
        raise PeerError("a count out of range")
    return field


def _number(field: Any) -> float:
    if type(field) is not float or not -LARGEST <= field <= LARGEST:
        raise PeerError("a number that is not finite, or is too large")
    return field


def _number_or_none(field: Any) -> float | None:
    return None if field is None else _number(field)


def _list_of(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda field: tuple(map(read, _tuple(field)))


def _array(field: Any) -> Floats | None:
    if field is None:
        return None
    if type(field) is not bytes or len(field) % 8:
        raise PeerError("a malformed array")
    values = unpack_floats(field)
    if not (np.abs(values) <= LARGEST).all():
        raise PeerError("a number that is not finite, or is too large")
    return values


_MOST = 2**53
_REVISED = (Welcome, Waiting)
"""These end in the revision, which is left out if it is 1."""
_PHASES = get_args(Phase)
_pack = msgpack.Packer().pack
_text, _flag, _tuple = _exactly(str), _exactly(bool), _exactly(tuple)
_READERS: list[tuple[Any, tuple[Callable[[Any], Any], ...]]] = [
    (Hello, (_exactly(dict),)),
    (Welcome, (_text, _flag, _count)),
    (Waiting, (_text, _list_of(_text), _flag, _number_or_none, _count)),
    (Start, (_text, unpack_step)),
    (Proposal, (_text, _count, _number, _flag)),
    (Report, (_text, _count, _list_of(_number), _number, _count)),
    (Stop, (_text, _count, _text)),
    (Finish, (_text, _list_of(_number))),
    (Farewell, (_text, _count, _count)),
]
_HEADS: dict[type, tuple[Any, ...]] = {
    kind: (VERSION, number) for number, (kind, _) in enumerate(_READERS)
}
