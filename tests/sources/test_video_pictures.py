"""However a picture is stored, it comes out as its clean copy."""

import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from footage_files import SIZE, difference, number_of, scene, write_picture, write_video
from posewright.sources.video import Video


def first_image(path):
    video = Video(path)
    image = next(iter(video)).image
    assert image.dtype == np.uint8
    assert image.shape == (*video.size[::-1], 3)
    assert not video.warnings
    return image


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv444p"])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_every_rotation_tag(tmp_path, quarters, mirrored, pixels):
    stored = np.rot90(scene()[:, ::-1] if mirrored else scene(), -quarters)
    path = write_video(
        tmp_path / "a.mp4",
        [stored],
        pixels=pixels,
        colorspace=1,
        color_range=2,
        prepare=lambda stream: stream.set_display_rotation(90 * quarters, hflip=mirrored),
    )
    assert difference(first_image(path), scene()) < 3


def test_the_old_rotate_tag_of_matroska(tmp_path):
    path = write_video(tmp_path / "a.mkv", [np.rot90(scene())], prepare=lambda s: s.metadata.update(ROTATE="90"))
    assert difference(first_image(path), scene()) < 3


def test_real_rotation_tag(shared):
    footage = shared / "data/footage"
    upright, tagged = (first_image(footage / f"seated_sign_{name}.mp4") for name in ("portrait", "rot90_flag"))
    assert difference(upright, tagged) < 4


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("709.mp4", {"colorspace": 1, "color_range": 1}),
        ("full.mp4", {"colorspace": 1, "color_range": 2}),
        ("ten.mp4", {"codec": "libx265", "pixels": "yuv420p10le", "colorspace": 1}),
        ("ten_full.mp4", {"codec": "libx265", "pixels": "yuv420p10le", "colorspace": 1, "color_range": 2}),
        ("prores.mov", {"codec": "prores_ks", "pixels": "yuv422p10le"}),
        ("alpha.mov", {"codec": "prores_ks", "pixels": "yuva444p10le"}),
        ("vp9.webm", {"codec": "libvpx-vp9"}),
        ("webcam.avi", {"codec": "mjpeg", "pixels": "yuvj422p"}),
        ("raw.avi", {"codec": "rawvideo", "pixels": "yuyv422"}),
        ("rgb.mkv", {"codec": "ffv1", "pixels": "bgr0"}),
    ],
)
def test_codecs_ranges_and_matrices(tmp_path, name, settings):
    assert difference(first_image(write_video(tmp_path / name, 2, **settings)), scene()) < 3


@pytest.mark.parametrize("transfer", [16, 18], ids=["PQ", "HLG"])
def test_hdr_looks_like_its_ordinary_copy(tmp_path, transfer):
    ordinary = (scene() * 0.5 + [80, 50, 30]).astype(np.uint8)  # about the colours of skin
    to_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
    nits = 203 * (ordinary / 255) ** 2.4 @ to_2020.T
    if transfer == 16:
        power = (nits / 10000) ** (2610 / 16384)
        signal = ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)
    else:
        light = nits / 1000 * ((nits / 1000) @ [0.2627, 0.6780, 0.0593])[..., None] ** (-0.2 / 1.2)
        logarithm = 0.17883277 * np.log(np.maximum(12 * light - 0.28466892, 1e-6)) + 0.55991073
        signal = np.where(light < 1 / 12, np.sqrt(3 * light), logarithm)
    tags = {"color_trc": transfer, "color_primaries": 9, "colorspace": 9, "color_range": 1}
    stored = [(signal * 65535).astype(np.uint16)]
    path = write_video(tmp_path / "hdr.mov", stored, codec="libx265", pixels="yuv420p10le", **tags)
    assert difference(first_image(path), ordinary) < 5


def test_linear_exr(tmp_path):
    linear = ((scene() / 255) ** 2.2).astype(np.float32)
    path = write_video(tmp_path / "a.exr", [linear], codec="exr", pixels="gbrpf32le", muxer={"update": "1"})
    assert difference(first_image(path), scene()) < 1


def test_greyscale(tmp_path):
    grey = np.repeat(scene()[..., :1], 3, 2)
    assert difference(first_image(write_video(tmp_path / "a.mkv", [grey], codec="ffv1", pixels="gray")), grey) < 2


@pytest.mark.parametrize("size", [(97, 65), (3840, 2160)])
def test_odd_and_large_sizes(tmp_path, size):
    path = write_video(tmp_path / "a.avi", [scene(size=size)], codec="mjpeg", pixels="yuvj420p")
    assert difference(first_image(path)[::8], scene(size=size)[::8]) < 3


def test_a_huge_photo_is_reduced(tmp_path):
    assert first_image(write_picture(tmp_path / "a.jpg", scene(size=(8000, 200)))).shape == (100, 4000, 3)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(("size", "aspect"), [((72, 64), Fraction(4, 3)), ((96, 48), Fraction(3, 4))])
def test_pixels_that_are_not_square(tmp_path, size, aspect, turned):
    path = write_video(
        tmp_path / "a.mp4",
        [scene(size=size)],
        sample_aspect_ratio=aspect,
        prepare=lambda stream: stream.set_display_rotation(90 * turned),
    )
    assert difference(first_image(path), np.rot90(scene(), int(turned))) < 4


def test_interlacing_leaves_no_comb(tmp_path):
    def field(number):
        return cv2.rectangle(np.full((64, 96, 3), 40, np.uint8), (6 * number, 8), (6 * number + 20, 55), [220] * 3, -1)

    even = (np.arange(64) % 2 == 0)[:, None, None]
    woven = [np.where(even, field(2 * number + 1), field(2 * number)) for number in range(6)]  # bottom field first
    path = write_video(tmp_path / "a.ts", woven, rate=25, options={"x264-params": "bff=1"})
    video = Video(path)
    frames = list(video)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(6) / 25)
    assert video.end_time == pytest.approx(6 / 25)
    assert difference(woven[2], field(4)) > 8
    assert all(difference(frames[number].image, field(2 * number)) < 4 for number in range(1, 5))


def test_a_change_of_resolution_keeps_the_first_size(tmp_path):
    sizes = [SIZE, (192, 128), (64, 64)]
    parts = [write_video(tmp_path / f"{size[0]}.ts", [scene(size=size)] * 5).read_bytes() for size in sizes]
    (tmp_path / "joined.ts").write_bytes(b"".join(parts))
    frames = list(Video(tmp_path / "joined.ts"))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(15) / 30)
    assert difference(frames[7].image, scene()) < 4
    assert difference(frames[12].image[:, 16:80], scene(size=(64, 64))) < 4
    assert not frames[12].image[:, :16].any()


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_cover_art_as_the_first_stream(tmp_path, name):
    with av.open(tmp_path / name, "w") as container, av.open(write_video(tmp_path / "plain.mp4", 5)) as plain:
        cover = container.add_stream("mjpeg", width=320, height=320, pix_fmt="yuvj420p")
        cover.disposition = av.stream.Disposition.attached_pic.value
        footage = container.add_stream_from_template(plain.streams.video[0])
        container.mux(cover.encode(av.VideoFrame.from_ndarray(scene(size=(320, 320)))) + cover.encode())
        for packet in plain.demux():
            if packet.size:
                packet.stream = footage
                container.mux(packet)
    video = Video(tmp_path / name)
    assert video.size == SIZE
    assert [number_of(frame.image) for frame in video] == [0, 1, 2, 3, 4]


def write_photo(path, image, orientation, focal_length=26):
    entry = struct.Struct("<HHII")
    first = b"\2\0" + entry.pack(0x112, 3, 1, orientation) + entry.pack(0x8769, 4, 1, 38) + bytes(4)
    exif = b"Exif\0\0II*\0\x08\0\0\0" + first + b"\1\0" + entry.pack(0xA405, 3, 1, focal_length) + bytes(4)
    jpeg = write_picture(path, image).read_bytes()
    path.write_bytes(jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + jpeg[2:])
    return path


@pytest.mark.parametrize("orientation", range(1, 9))
def test_photos_turn_as_opencv_turns_them(tmp_path, orientation):
    path = write_photo(tmp_path / "a.jpg", scene(), orientation)
    assert difference(first_image(path), cv2.imread(str(path))[..., ::-1]) < 3


def test_a_photo_is_one_frame_even_with_a_gain_map_behind_it(tmp_path):
    path = write_photo(tmp_path / "a.jpg", scene(), 1)
    path.write_bytes(path.read_bytes() * 3)
    video = Video(path)
    assert [frame.time for frame in video] == [0]
    assert video.end_time > 0


def test_field_of_view_from_exif(tmp_path):
    assert Video(write_photo(tmp_path / "a.jpg", scene(), 6, focal_length=18)).fov == pytest.approx(90)
    assert Video(write_photo(tmp_path / "a.jpg", scene(), 1, focal_length=0)).fov is None


@pytest.mark.parametrize(("kind", "value"), [(1, b"18.00mm"), (21, b"\x12")])
def test_field_of_view_from_an_iphone_track(tmp_path, kind, value):
    def box(name, contents):
        return struct.pack(">I", len(contents) + 8) + name + contents

    path = write_video(tmp_path / "a.mov", 2)
    assert Video(path).fov is None
    key = box(b"mdta", b"com.apple.quicktime.camera.focal_length.35mm_equivalent")
    values = box(b"ilst", box(b"\0\0\0\1", box(b"data", struct.pack(">II", kind, 0) + value)))
    handler = box(b"hdlr", bytes(8) + b"mdta" + bytes(14))
    meta = box(b"meta", handler + box(b"keys", struct.pack(">II", 0, 1) + key) + values)
    data = bytearray(path.read_bytes())
    for name in (b"moov", b"trak"):
        at = data.rindex(name) - 4
        size = int.from_bytes(data[at : at + 4])
        data[at : at + 4] = (size + len(meta)).to_bytes(4)
    path.write_bytes(data[: at + size] + meta + data[at + size :])
    assert Video(path).fov == pytest.approx(90)
