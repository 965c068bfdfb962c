"""One row of the portfolio, and what its components share in a run."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from duetime.core.system.hardware import GIGABYTE, free_memory
from duetime.problem.run import Run

if TYPE_CHECKING:
    from duetime.heuristics.search.searcher import Searcher
    from duetime.hybrid.portfolio.solving import Portfolio
    from duetime.hybrid.reductions.unlinked import LevelBounds
    from duetime.problem.tables import ShopTables
    from duetime.proof.tree import Tree

# The part of the memory cap that open nodes may fill; the rest is for the interpreter and for work in hand.
_NODE_SHARE = 0.45
_BOUNDING_SHARE = 0.5  # of the time that is left


class Role(Enum):
    """What a component gives."""

    START = auto()
    SEARCH = auto()
    BOUND = auto()
    PROOF = auto()


class When(Enum):
    OPENING = auto()  # once, before the first level
    FIRST = auto()  # once, as each level begins
    SHARED = auto()  # in short steps, beside others
    ALONE = auto()  # in turns, with all threads


class Component(NamedTuple):
    """`target` is `module:function` under `duetime.hybrid`, and is imported only where the component suits.

    The function takes a `Board`. A shared one also takes its thread's number. Unless it runs once, it is a
    generator that yields True after each step or turn, and False while it has nothing to do.
    """

    name: str
    role: Role
    when: When
    suits: Callable[[Run], object]
    target: str
    is_certifiable: bool = True


@dataclass(eq=False)
class Board:
    run: Run
    portfolio: "Portfolio"
    is_done: bool = False  # a component that runs once has left nothing to do
    ends_with_proofs: bool = False  # else the search goes on until it stalls
    pending: set[str] = field(default_factory=set)  # the bounds and proofs that have not ended
    patience: float = 0.0  # the seconds without progress after which a turn should end
    watch: Callable[[], object] = lambda: None  # each thread calls it between two steps
    searchers: dict[int, "Searcher"] = field(default_factory=dict)  # by thread
    tree: "Tree[Any, Any] | None" = None
    relaxation: Any = None  # what the tree's root is made from
    prices: Any = None
    multipliers: Any = None  # for the search to dive from
    level_bounds: "LevelBounds | None" = None
    causes: list[str] = field(default_factory=list)  # why there is no proof

    @cached_property
    def hints(self) -> deque[Any]:
        """From the relaxations to the search."""
        return deque(maxlen=max(2, self.run.threads))

    @cached_property
    def tables(self) -> "ShopTables":
        from duetime.problem.tables import shop_tables

        return shop_tables(self.run.problem)

    @cached_property
    def stop_bounding(self) -> Callable[[], bool]:
        """For the first bounds, which must leave time for the rest."""
        run, end = self.run, self.run.budget.elapsed + _BOUNDING_SHARE * self.run.budget.remaining
        return lambda: run.should_stop or (run.problem.has_formula and run.budget.elapsed > end)

    @property
    def memory(self) -> int:
        return int(min(self.run.params["memory"] * GIGABYTE, free_memory()) * _NODE_SHARE)

    @property
    def searches(self) -> bool:
        return "search" in self.portfolio

    def has_searched(self, moves: int) -> bool:
        """Whether the first thread has made so many moves for each job, or will make no more."""
        first = self.searchers.get(0)
        return not self.searches or bool(
            first and (first.moves >= moves * self.run.problem.jobs or first.is_done)
        )
