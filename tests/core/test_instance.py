import pickle

import numpy as np
import pandas as pd
import pytest

from duetime import InputError, Instance
from duetime.problem.compiled import Problem


def make(processing_time=(2, 3), due_date=(4, 5), **changes):
    return Instance(
        processing_time, due_date, **({"machines": 1, "objective": "earliness-tardiness"} | changes)
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"processing_time": [2, 0]}, "J2.*processing_time must be positive"),
        ({"processing_time": []}, "no jobs"),
        ({"processing_time": 3}, "one value for each job"),
        ({"due_date": [1, "soon"]}, "J2.*'soon'.*not a number"),
        ({"weight": [1, float("nan")]}, "not a number"),
        ({"due_date": [1, True]}, "not a number"),
        ({"due_date": [1]}, "1 values for 2 jobs"),
        ({"weight": [1, -1]}, "must not be negative"),
        ({"job": ["a", "a"]}, "repeated"),
        ({"machines": 0}, "machine count"),
        ({"machines": 1.5}, "machine count"),
        ({"objective": "speed"}, "unknown objective"),
        ({"objective": None}, "--objective"),
        ({"idle": "maybe"}, "allowed or forbidden"),
        ({"idle": "forbidden", "release_date": [0, 1]}, "release date"),
        ({"idle": "forbidden", "horizon": 4}, "only be raised"),
        ({"horizon": 40}, "forbidden"),
        ({"earliest_due_date": [5, 5]}, "after due_date"),
        ({"processing_time": [1, 10**12], "weight": [1, 10**9]}, "J2.*overflow"),
        ({"processing_time": [1, 10**30]}, "J2.*overflow"),
    ],
)
def test_an_invalid_instance_cannot_exist(changes, cause):
    with pytest.raises(InputError, match=cause):
        make(**changes)


def test_missing_columns_have_the_documented_defaults():
    instance = make(weight=[2, 7], tardiness_weight=3)
    assert instance.earliness_weight.tolist() == [2, 7]
    assert instance.tardiness_weight.tolist() == [3, 3]
    assert instance.earliest_due_date.tolist() == [4, 5]
    assert make().weight.tolist() == [1, 1]


def test_the_horizon_is_amorims():
    assert make([4, 3, 5, 9, 15, 20], 0, machines=3, idle="forbidden").horizon == 32


def test_an_instance_cannot_change_and_survives_pickling():
    instance = make()
    with pytest.raises(AttributeError):
        instance.machines = 3
    with pytest.raises(ValueError, match="read-only"):
        instance.due_date[0] = 1
    assert pickle.loads(pickle.dumps(instance)).job == ("J1", "J2")


def test_a_dataframe_gives_the_same_instance():
    frame = pd.DataFrame({"Job": [7, 8], "Processing Time": [2.5, 3], "due_date": np.array([4, 5])})
    instance = Instance.from_dataframe(frame, machines=2, objective="tardiness")
    assert (instance.job, instance.processing_time.tolist()) == (("7", "8"), [2.5, 3])


def test_decimals_and_common_divisors_scale_exactly():
    problem = Problem.of(make([0.3, 0.6], [0.9, 1.2], weight=[0.5, 1.5]), coarsest=True)
    assert (problem.processing.tolist(), problem.beta.tolist()) == ([1, 2], [1, 3])
    assert problem.user_cost(3) == 0.45
