"""The table of utilities."""

from otnode.model.side import CustomUtility
from otnode.step.custom import Custom
from otnode.step.linear import Linear
from otnode.step.log import Log
from otnode.step.utility import Utility

UTILITIES: dict[str, Utility] = {one.name: one for one in (Linear(), Log())}


def utility_of(declared: str | CustomUtility) -> Utility:
    return UTILITIES[declared] if isinstance(declared, str) else Custom(declared)
