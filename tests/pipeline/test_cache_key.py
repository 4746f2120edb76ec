import os

from posewright.cache_key import cache_key
from posewright.options import CaptureOptions


def written(path, text):
    path.write_text(text)
    os.utime(path, (1e9, 1e9))
    return path


def test_a_batch_of_release_2_stays_finished(tmp_path):
    options = CaptureOptions(height=1.8, camera=str(written(tmp_path / "lens.json", "{}")), device="GPU")
    assert cache_key(written(tmp_path / "a.mp4", "video"), options) == "601ef4702510f2aabc7d05ff"


def test_it_follows_the_footage_the_lens_file_and_the_options(tmp_path):
    video, lens = written(tmp_path / "a.mp4", "video"), written(tmp_path / "lens.json", "{}")
    options = CaptureOptions(camera=str(lens))
    keys = [cache_key(video, options), cache_key(video, options, "more"), cache_key(video, CaptureOptions())]
    for path in (video, lens):
        written(path, "changed")
        keys.append(cache_key(video, options))
    assert len(set(keys)) == len(keys)
