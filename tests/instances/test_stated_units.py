"""`--unit` says what a column counts in."""

from functools import partial

import pytest

import duetime
from duetime import InputError

read = partial(duetime.read, objective="tardiness")


def test_a_unit_replaces_that_of_the_header(write):
    path = write("job,duration (hours),due\nA,90,2\n")
    instance = read(path, machines=1, units={"duration (hours)": "minutes", "due_date": "h"})
    assert (instance.processing_time[0], instance.due_date[0]) == (90, 120)


def test_a_cells_own_unit_comes_first(write):
    instance = read(
        write("job,p,due\nA,2 h,9\nB,30,9\n"), machines=1, units={"p": "min"}, time_unit="minutes"
    )
    assert list(instance.processing_time) == [120, 30]


def test_a_matrix_gets_its_unit_from_a_settings_file(write):
    write(",x,y\nx,0,30\ny,90,0\n", "wash.csv")
    settings = write(
        'machines = 1\nchangeovers = "wash.csv"\n[units]\nchangeovers.time = "min"\n', "shop.toml"
    )
    instance = read(write("job,hours,due,family\nA,1,1,x\nB,1,1,y\n"), settings=settings)
    assert instance.setup_on(1, "B", "A") == 1.5


@pytest.mark.parametrize(
    ("units", "cause"),
    [
        ({"p": "fortnights"}, "no unit"),
        ({"q": "h"}, "no column 'q'"),
        ({"p": "kg"}, "not in kg"),
        ({"breaks.end": "h"}, "there is none"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(write, units, cause):
    with pytest.raises(InputError, match=cause):
        read(write("job,p,due\nA,1,1\n"), machines=1, units=units)
