from dataclasses import fields

import numpy as np
import pytest

from respin.core.options import JOBS, ConvertOptions, FixOptions
from respin.core.options.common import Distance
from respin.core.steps import finish, portion


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_every_option_is_declared_with_a_default_that_it_allows(job):
    for field in fields(job.options):
        declared = job.options.declared()[field.name]
        assert declared.label and declared.help and not declared.help.endswith(".")
        if field.default is not None and declared.choices:
            assert field.default in [choice.value for choice in declared.choices]
        if field.default is not None and declared.limits:
            assert declared.limits[0] <= field.default <= declared.limits[1]


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"mode": "xyz"}, "mode must be one of"),
        ({"verify": "NONE"}, "verify must be one of SCENE, CURVES"),
        ({"tolerance": 0}, "tolerance must be between"),
        ({"tolerance": float("nan")}, "tolerance must be between"),
        ({"tolerance": "0.1"}, "tolerance must be between"),
        ({"distance": "2 mm"}, "distance must be above 0"),
        ({"distance": "-1%"}, "distance must be above 0"),
        ({"distance": float("inf")}, "distance must be above 0"),
        ({"mode": None}, "give a mode"),
    ],
)
def test_a_value_that_makes_no_sense_is_named(given, named):
    with pytest.raises(ValueError, match=named):
        ConvertOptions(**{"mode": "XYZ"} | given)


def test_a_backwards_range_is_named():
    with pytest.raises(ValueError, match="runs backwards"):
        FixOptions(frames=(9, 3))


def test_a_distance_is_in_units_or_a_share_of_the_rig():
    assert Distance.parse(0.002).in_units(50) == Distance.parse(" 0.002 ").in_units(1) == 0.002
    assert Distance.parse("0.1%").in_units(50) == pytest.approx(0.05)


def test_the_scene_limits_follow_the_tolerance():
    limits = ConvertOptions(mode="XYZ", tolerance=0.5).scene_limits
    assert np.degrees(limits.turn) == pytest.approx(1.25)
    assert limits.distance.in_units(2) == pytest.approx(0.01)


def test_steps_give_their_share_and_their_result_and_clean_up_when_abandoned():
    closed = []

    def work():
        try:
            yield from (0.0, 0.5, 1.0)
            return "result"
        finally:
            closed.append(True)

    shares = []
    assert finish(portion(work(), 0.2, 0.6), shares.append) == "result"
    assert shares == pytest.approx([0.2, 0.4, 0.6])
    abandoned = portion(work(), 0, 1)
    next(abandoned), abandoned.close()
    assert closed == [True, True]
