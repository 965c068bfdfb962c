"""A machine's breaks, and its working time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from duetime.core.numbers import Exact

Span = tuple[Exact, Exact]


@dataclass(frozen=True)
class Breaks:
    """Sorted spans, no two of which overlap. Working time is the time less the breaks so far."""

    spans: tuple[Span, ...] = ()

    @classmethod
    def merging(cls, spans: Iterable[Span]) -> "Breaks":
        merged: list[Span] = []
        for start, end in sorted((max(0, start), end) for start, end in spans if end > max(0, start)):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            else:
                merged.append((start, end))
        return cls(tuple(merged))

    @property
    def listed_until(self) -> Exact | None:
        """If breaks go on for ever, the time up to which `spans` has them."""
        return None

    @property
    def stated(self) -> tuple[Span, ...]:
        """Those that a fingerprint holds."""
        return self.spans

    def until(self, time: Exact) -> "Breaks":
        """The same, with all in `spans` that fall before this time."""
        return self

    @cached_property
    def paused(self) -> list[Exact]:
        """The length of the first `k` breaks, for each `k`."""
        return [0, *accumulate(end - start for start, end in self.spans)]

    @cached_property
    def points(self) -> list[Exact]:
        """The working time at which each break falls."""
        return [start - before for (start, _), before in zip(self.spans, self.paused, strict=False)]

    def worked(self, time: Exact) -> Exact:
        if not self.spans:
            return time
        over = bisect_right(self.spans, time, key=lambda span: span[1])
        return (min(time, self.spans[over][0]) if over < len(self.spans) else time) - self.paused[over]

    def first_moment(self, worked: Exact) -> Exact:
        """When that much work is done. If a break follows, it stays that much until `last_moment`."""
        return worked + self.paused[bisect_left(self.points, worked)]

    def last_moment(self, worked: Exact) -> Exact:
        return worked + self.paused[bisect_right(self.points, worked)]
