"""Whether a resource has room for one more job."""

from duetime.core.arrays import Ints
from duetime.kernels.compiling import inlined


@inlined
def blocked_until(holds: Ints, count: int, since: int, room: int) -> int:
    """0 if the holds never exceed `room` from `since` on. Else the job cannot begin before the time returned.

    The first `count` rows of `holds` have the start, the end and the amount of those that overlap the job's.
    """
    for a in range(count):
        time, used, freed = max(since, holds[a, 0]), 0, holds[a, 1]
        for b in range(count):
            if holds[b, 0] <= time < holds[b, 1]:
                used, freed = used + holds[b, 2], min(freed, holds[b, 1])
        if used > room:
            return freed
    return 0
