"""Published hp strategies, as parts for the one REDUCE loop; docs/strategies.md describes them."""

from collections.abc import Callable

from hpafem.adapt.rivals.decay import HoustonSueli, Mavriplis
from hpafem.adapt.rivals.geometric import Geometric
from hpafem.adapt.rivals.marked import OnlyH, OnlyP
from hpafem.adapt.rivals.prediction import MelenkWohlmuth
from hpafem.adapt.rivals.reference import ReferenceSolution
from hpafem.adapt.rivals.steps import Rival

RIVALS: dict[str, Callable[..., Rival]] = {
    "h": OnlyH,
    "p": OnlyP,
    "mavriplis": Mavriplis,
    "houston-sueli": HoustonSueli,
    "melenk-wohlmuth": MelenkWohlmuth,
    "reference": ReferenceSolution,
    "geometric": Geometric,
}
