import numpy as np
import pytest

from posewright.perception.runtime import known_answers, network
from posewright.perception.runtime.pruning import prune
from posewright.perception.runtime.toolkit import ov


def filtered_channels(model):
    return sum(node.get_output_shape(0)[1] for node in model.get_ops() if node.get_type_name() == "GroupConvolution")


@pytest.mark.parametrize(("name", "least_cut"), [("hand_landmark_full", 1900), ("hand_landmark_lite", 250)])
def test_a_pruned_network_is_smaller_and_answers_the_same(name, least_cut):
    whole, pruned = (ov.Core().read_model(network.network_file(name)) for _ in range(2))
    prune(pruned)
    assert filtered_channels(whole) - filtered_channels(pruned) > least_cut
    hand = known_answers.picture_for(name)[None] / np.float32(255)
    first, second = (ov.compile_model(model, "CPU", {"INFERENCE_PRECISION_HINT": "f32"}) for model in (whole, pruned))
    for picture in (hand, np.random.default_rng(0).random(hand.shape, np.float32)):
        expected, answers = first(picture), second(picture)
        for output, tolerance in known_answers.TOLERANCES[name].items():
            assert np.abs(answers[output] - expected[output]).max() < tolerance / 100
