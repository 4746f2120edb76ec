from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from footage_files import number_of, scene, write_picture, write_video
from posewright.errors import PosewrightError
from posewright.sources import movie
from posewright.sources.timeline import mend_times
from posewright.sources.video import Video

KINDS = {
    "h264.mp4": {},
    "open_gop.mp4": {"codec": "libx265"},
    "fragments.mp4": {"muxer": {"movflags": "frag_keyframe+empty_moov"}},
    "h264.mkv": {},
    "no_index.webm": {"codec": "libvpx-vp9", "muxer": {"live": "1"}},
    "h264.ts": {},
    "mpeg2.mpg": {"codec": "mpeg2video"},
    "h264.flv": {},
    "mpeg4.avi": {"codec": "mpeg4"},
    "b_frames.avi": {},
    "bare.h264": {},
}


def read(video):
    frames = list(video)
    return [number_of(frame.image) for frame in frames], np.array([frame.time for frame in frames])


@pytest.mark.parametrize("name", KINDS)
def test_a_range_is_exactly_that_part_of_the_whole(tmp_path, name):
    path = write_video(tmp_path / name, 75, **KINDS[name])
    for start, end in [(0, None), (0.2, 0.5), (1, 2), (1.31, None), (1.96, 2.1), (2.4, 9)]:
        video = Video(path, start, end)
        numbers, times = read(video)
        assert numbers == [number for number in range(75) if start <= number / 30 < (end or 9)]
        assert times == pytest.approx(np.array(numbers) / 30 - start, abs=1e-3)
        assert video.end_time == pytest.approx(min(end or 9, 2.5) - start, abs=2e-3)
        assert not video.warnings
    with pytest.raises(PosewrightError, match=r"start is 3 s, but .* ends at 2\.50 s"):
        Video(path, 3)


@pytest.mark.parametrize("name", ["h264.mp4", "h264.mkv", "h264.ts"])
def test_a_late_start_is_sought_not_decoded_to(tmp_path, monkeypatch, name):
    decoded, decode = [], movie.decode
    monkeypatch.setattr(movie, "decode", lambda *all: (decoded.append(frame) or frame for frame in decode(*all)))
    path = write_video(tmp_path / name, 300)
    assert read(Video(path, 9.5))[0] == list(range(285, 300))
    assert len(decoded) < 70
    assert [frame.index for frame in Video(path, 9.9, counted=True)] == [297, 298, 299]


@pytest.mark.parametrize("rate", [5, Fraction(24000, 1001), 60, 240])
def test_frame_rates(tmp_path, rate):
    video = Video(write_video(tmp_path / "a.mp4", 12, rate=rate))
    assert read(video)[1] == pytest.approx(np.arange(12) / float(rate))
    assert video.duration == pytest.approx(12 / rate, abs=1e-3) == video.end_time


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
@pytest.mark.parametrize("first", [0, 5000])
def test_variable_rate_and_a_late_first_timestamp(tmp_path, name, first):
    true = np.cumsum([0, *np.random.default_rng(1).choice([0.017, 0.033, 0.1], 39)])
    video = Video(path := write_video(tmp_path / name, 40, times=true + first))
    assert read(video)[1] == pytest.approx(true, abs=1e-4)
    assert video.duration == pytest.approx(true[-1], abs=0.3)
    assert not video.warnings
    assert read(Video(path, true[30]))[0] == list(range(30, 40))


def test_a_range_that_opens_on_a_held_frame(tmp_path):
    path = write_video(tmp_path / "screen.mkv", 4, times=[0, 0.1, 20, 20.1])
    numbers, times = read(Video(path, 5))
    assert (numbers, list(times)) == ([1, 2, 3], pytest.approx([0, 15, 15.1]))
    assert read(video := Video(path, 5, 6))[0] == [1]
    assert video.end_time == 1


def test_it_can_be_read_again_and_converted_later_on_other_threads(tmp_path):
    video = Video(write_video(tmp_path / "a.mp4", 40), 0.7)
    next(iter(video))
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda frame: number_of(frame.image), list(video))) == list(range(21, 40))
    assert read(video)[0] == list(range(21, 40))


@pytest.mark.parametrize(
    "stamps",
    [
        [None] * 6,
        [0, 1, None, None, 4, 5],
        [0, 1, 1, 3, 4, 5],
        [0] * 6,
        [0, 1, 90, 3, 4, 5],
        [0, 1, -90, 3, 4, 5],
        [0, 1, 2, 0, 1, 2],
        [0, 1, 2, 1e6, 1e6 + 1, 1e6 + 2],
    ],
)
def test_broken_timestamps_are_mended(stamps):
    assert [time for time, _ in mend_times(zip(stamps, range(6)), 1, 600, lambda: None)] == [0, 1, 2, 3, 4, 5]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.none() | st.floats(-1e6, 1e6) | st.integers(0, 5), max_size=20))
def test_times_always_increase(stamps):
    times = [time for time, _ in mend_times(((stamp, 0) for stamp in stamps), 0.04, 600, lambda: None)]
    assert len(times) == len(stamps)
    assert (np.diff(times) > 0).all()


def test_frames_are_counted_not_taken_from_the_header(shared):
    video = Video(shared / "data/takes/real_walk/video.mp4")
    assert len(list(video)) == 75
    assert video.end_time == pytest.approx(1.25, abs=0.01)
    assert not video.warnings


@pytest.fixture
def shot(tmp_path):
    for number in range(8, 14):
        write_picture(tmp_path / "100% shot" / f"take2_{number}.png", scene(number))
    write_picture(tmp_path / "100% shot" / "poster.jpg", scene())
    (tmp_path / "100% shot" / "._take2_8.png").write_bytes(b"macOS")
    return tmp_path / "100% shot"


@pytest.mark.parametrize("name", ["", "take2_%d.png", "take2_%04d.png", "take2_##.png"])
def test_sequences(shot, name):
    video = Video(shot / name, rate=24)
    numbers, times = read(video)
    assert (numbers, list(times)) == (list(range(8, 14)), pytest.approx(np.arange(6) / 24))
    assert (video.end_time, video.warnings) == (pytest.approx(0.25), [])
    assert read(Video(shot / name, 0.1, 0.16))[0] == [11, 12]
    assert "30 a second" in Video(shot / name).warnings[0]


def test_a_missing_or_damaged_picture_leaves_a_gap(shot):
    (shot / "take2_9.png").unlink()
    (shot / "take2_12.png").write_bytes(b"")
    (shot / "take2_11.png").write_bytes(write_picture(shot / "misnamed.jpg", scene(11)).read_bytes())
    video = Video(shot, rate=1)
    numbers, times = read(video)
    assert (numbers, list(times)) == ([8, 10, 11, 13], [0, 2, 3, 5])
    assert "lacks 1" in video.warnings[0]
    assert "take2_12.png" in video.warnings[1]


def test_two_sequences_in_a_folder_are_not_mixed(shot):
    for number in range(6):
        write_picture(shot / f"depth.{number:04}.png", scene())
    with pytest.raises(PosewrightError, match=r"several sequences.*depth\.####\.png or take2_#+\.png"):
        Video(shot)
