"""The table of mechanisms."""

from otnode.model.errors import InputError
from otnode.model.side import CustomMechanism, Side
from otnode.privacy.custom import Custom
from otnode.privacy.input import Input
from otnode.privacy.mechanism import Mechanism
from otnode.privacy.none import NoPrivacy
from otnode.privacy.output.mechanism import Output
from otnode.privacy.private import PrivateValues, undeclared

MECHANISMS: dict[str, Mechanism] = {one.name: one for one in (NoPrivacy(), Output(), Input())}


def mechanism_of(declared: str | CustomMechanism) -> Mechanism:
    return MECHANISMS[declared] if isinstance(declared, str) else Custom(declared)


def require_declared(side: Side, private: PrivateValues) -> None:
    """Refuse to start on values or settings for which the stated ε would not hold."""
    bad = undeclared(private.reveal(), side.terms) & side.groups.spread(side.has_secret)
    if bad.any() and not private.paid:
        name = side.names[side.groups.node[bad.argmax()]]
        raise InputError(f"{name}: a private value is outside its declared range or levels")
    mechanism_of(side.terms.mechanism).require_terms(side)
