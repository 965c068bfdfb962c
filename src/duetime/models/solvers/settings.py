"""What every solver adapter is told."""

from typing import NamedTuple

# Costs are integers, so a gap under 1 is a proof. The relative gap is always 0.
ABSOLUTE_GAP = 0.9


class Settings(NamedTuple):
    solver: str
    threads: int
    seed: int
    gap: float = ABSOLUTE_GAP
