"""What a module says of a fishery."""

from dataclasses import dataclass

from derive.emit.python import points
from derive.emit.python.bodies import OF_STATE, Body, scalar, vector
from derive.emit.python.names import Names
from derive.theory.harvest import fishery


@dataclass(frozen=True)
class ReferencePoint:
    kind: str
    unknowns: list[str]
    conditions: Body
    points: Body | None


class Harvest:
    def __init__(self, names: Names) -> None:
        found = fishery(names.system)
        self.effort = found.effort.name
        self.catch = scalar(names, OF_STATE, "catch", found.catch)
        self.rent = None if found.rent is None else scalar(names, OF_STATE, "rent", found.rent)
        self.places = [
            ReferencePoint(
                kind,
                [symbol.name for symbol in locus.unknowns],
                vector(names, OF_STATE, [("0", equation) for equation in locus.equations]),
                points.closed(names, locus),
            )
            for kind, locus in found.points().items()
        ]
