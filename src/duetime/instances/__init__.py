"""Reading, writing and generating instances and schedules."""
