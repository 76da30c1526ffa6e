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

AGREED = "the nodes agree on a plan"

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
    """Coordinator to node. Repeated as a sign of life. `begun`: this node has been called.

    `patience` is the least time to wait before repeating anything. Without `timed`, the time of a
    noisy round could depend on a private value, and nobody records it. `lossy`: the nodes have
    said that messages get lost.
    """

    run: str
    begun: bool
    revision: int = 1
    patience: float = 0.0
    timed: bool = True
    lossy: bool = False


class Waiting(NamedTuple):
    """Node to coordinator: it has joined, and lacks these neighbours' proposals, if any.

    `spent` is its ε over all runs, this one included, and is None if that is unlimited.
    `round` is the last in which it has proposed. `losses` counts rounds with a lost proposal.
    """

    run: str
    missing: tuple[str, ...]
    seeded: bool
    spent: float | None
    revision: int = 1
    round: int = 0
    losses: int = 0


class Narrowing(NamedTuple):
    """A node's bounds while others are absent: the places of its `closed` edges, which carry
    nothing, and its `minimum`, which a shortage may have moved."""

    closed: tuple[int, ...]
    minimum: float


class Start(NamedTuple):
    """Coordinator to node."""

    run: str
    step: Step
    narrowing: Narrowing | None = None


class Proposal(NamedTuple):
    """Neighbour to neighbour. With `ask`, the sender lacks the answer for this round."""

    run: str
    round: int
    amount: float
    ask: bool = False


class Report(NamedTuple):
    """Node to coordinator, once it has heard every neighbour in a batch that began with `round`.
    `sent` holds each round's proposals in turn. It `waited` longest for the neighbour at `last`."""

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
    narrowing: Narrowing | None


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
        fields = message.run, pack_step(message.step), message.narrowing
    if (later := _LATER.get(type(message))) and fields[-len(later) :] == later:
        fields = fields[: -len(later)]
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
    if len(envelope) != 2 + len(readers):
        envelope += _LATER.get(kind, ())
    if len(envelope) != 2 + len(readers):
        raise PeerError(f"a {kind.__name__} with the wrong number of fields")
    message: Message = tuple.__new__(kind, map(call, readers, envelope[2:]))
    return message


def pack_floats(values: Floats) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes) -> Floats:
    return np.frombuffer(data, dtype="<f8")


def pack_step(step: Step) -> tuple[Any, ...]:
    head = step.round, step.phase, step.momentum
    turns = (step.turns,) if step.turns else ()
    if step.eta is None and step.amount is None:
        return *head, *turns
    arrays = (step.eta, step.amount, step.price)
    packed = (None if array is None else pack_floats(array) for array in arrays)
    return *head, *packed, *turns


def unpack_step(fields: Any) -> Step:
    if type(fields) is not tuple or len(fields) not in (3, 4, 6, 7) or fields[1] not in _PHASES:
        raise PeerError("a malformed step")
    step = Step(_count(fields[0]), fields[1], _count(fields[2]))
    if len(fields) >= 6:
        step.eta, step.amount, step.price = map(_array, fields[3:6])
    if len(fields) % 3:
        step.turns = _count(fields[-1])
    if (step.amount is None) != (step.price is None):
        raise PeerError("a step with an amount but no price")
    if step.eta is not None and not (step.eta >= 1 / LARGEST).all():
        raise PeerError("an eta that is not positive")
    return step


def unpack_narrowing(fields: Any) -> Narrowing | None:
    if fields is None:
        return None
    if len(_tuple(fields)) != 2:
        raise PeerError("malformed bounds")
    return Narrowing(_list_of(_count)(fields[0]), _number(fields[1]))


def _call(fields: Any) -> Step:
    step = unpack_step(fields)
    if step.turns > LONGEST_BATCH or (step.turns and not step.afresh):
        raise PeerError("a batch that is too long, or has no start")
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


_MOST = 2**48
_LATER: dict[type, tuple[Any, ...]] = {
    kind: tuple(kind._field_defaults.values()) for kind in (Welcome, Waiting, Start)
}
"""The last fields of these came with revision 2, and are left out unless one of them is in use."""
_PHASES = get_args(Phase)
_pack = msgpack.Packer().pack
_text, _flag, _tuple = _exactly(str), _exactly(bool), _exactly(tuple)
_READERS: list[tuple[Any, tuple[Callable[[Any], Any], ...]]] = [
    (Hello, (_exactly(dict),)),
    (Welcome, (_text, _flag, _count, _number, _flag, _flag)),
    (Waiting, (_text, _list_of(_text), _flag, _number_or_none, _count, _count, _count)),
    (Start, (_text, _call, unpack_narrowing)),
    (Proposal, (_text, _count, _number, _flag)),
    (Report, (_text, _count, _list_of(_number), _number, _count)),
    (Stop, (_text, _count, _text)),
    (Finish, (_text, _list_of(_number), unpack_narrowing)),
    (Farewell, (_text, _count, _count)),
]
_HEADS: dict[type, tuple[Any, ...]] = {
    kind: (VERSION, number) for number, (kind, _) in enumerate(_READERS)
}
