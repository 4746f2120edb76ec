import sys
import time
from contextlib import closing

import numpy as np
import pytest

from posewright.errors import PosewrightError
from posewright.link.client import Client
from posewright.motion.clip_file import load_clip


def converted(folder, **fields):
    np.savez(folder / "no_rate.npz", poses=np.zeros((9, 72)), trans=np.zeros((9, 3)))
    with closing(Client(sys.executable)) as client:
        client.send("convert", source=str(folder / "no_rate.npz"), folder=str(folder), **fields)
        while not (done := [message for message in client.poll() if message["type"] == "done"]):
            time.sleep(0.01)
    return load_clip(folder / done[0]["performers"][0]["clip"]).rate, done[0]["warnings"]


def test_a_rate_reaches_the_reader_and_without_one_the_guess_is_named(tmp_path):
    assert converted(tmp_path, rate=60) == (60, [])
    rate, (warning,) = converted(tmp_path)
    assert rate == 30 and "no frame rate" in warning


@pytest.mark.parametrize(("rate", "cause"), [("60", "must be a number"), (0, "frame rate is 0")])
def test_a_bad_rate_is_refused(tmp_path, rate, cause):
    with pytest.raises(PosewrightError, match=cause):
        converted(tmp_path, rate=rate)
