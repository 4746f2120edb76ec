"""The solver runs on Blender's own Python, whose numpy may be old and which has no scipy."""

import numpy as np
import pytest

from creature import JOINTS, MIXED, check_term, posed
from posewright.fitting.solver import fit
from posewright.fitting.terms.acceleration import Acceleration
from posewright.fitting.terms.place import Place


def test_a_figure_is_fitted_over_time():
    true = posed(5)
    places, weights = true.positions(JOINTS), np.full((1, 7), 1e4)
    steady = np.diff(true.trail(JOINTS, 2), 2, axis=0)
    terms = [
        Place(points=JOINTS, places=places, weights=weights),
        Acceleration(points=JOINTS, accelerations=steady, weights=weights),
    ]
    assert fit(true.with_unknowns(true.unknowns + 0.1), terms, 10).positions(JOINTS) == pytest.approx(places, abs=1e-4)
    check_term(Place(points=MIXED, places=np.zeros((1, 5, 3)), weights=np.ones((1, 5))), true)
