"""The five objectives and the two idle rules, by name."""

EARLINESS_TARDINESS = "earliness-tardiness"  # α·max(0, a−C) + β·max(0, C−d)
TARDINESS = "tardiness"  # w·max(0, C−d)
EARLY_TARDY_JOBS = "early-tardy-jobs"  # w if C < a or C > d
TARDY_JOBS = "tardy-jobs"  # w if C > d
LATE_WORK = "late-work"  # w·min(p, max(0, C−d))

OBJECTIVES = (EARLINESS_TARDINESS, TARDINESS, EARLY_TARDY_JOBS, TARDY_JOBS, LATE_WORK)
# The cost grows without limit, and is convex in the completion time.
CONVEX = (EARLINESS_TARDINESS, TARDINESS)
# A job costs its weight or nothing.
COUNTING = (EARLY_TARDY_JOBS, TARDY_JOBS)
# Ending before the earliest due date has a price.
WINDOWED = (EARLINESS_TARDINESS, EARLY_TARDY_JOBS)

ALLOWED = "allowed"
FORBIDDEN = "forbidden"
IDLE_RULES = (ALLOWED, FORBIDDEN)
