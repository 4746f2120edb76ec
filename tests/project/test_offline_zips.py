"""Which wheels an offline zip carries. They must not depend on the machine that builds it."""

import zipfile

import pytest

import build_addon
from posewright.errors import PosewrightError

NEEDS = {
    "ours": ["cv2_enumerate_cameras>=1.3", "openvino>=2025", "smplx; extra == 'smplx'"],
    "cv2-enumerate-cameras": ["pyobjc-framework-AVFoundation; platform_system == 'Darwin'"],
    "openvino": ["numpy"],
}


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    def wheel_of(pin, *_):
        path = tmp_path / f"{pin}.whl"
        with zipfile.ZipFile(path, "w") as wheel:
            lines = [f"Requires-Dist: {need}\n" for need in NEEDS.get(pin.partition("==")[0], [])]
            wheel.writestr("x.dist-info/METADATA", "".join(lines))
        return path

    monkeypatch.setattr(build_addon, "_platform_wheel", wheel_of)
    build_addon._tool_wheel("packaging")  # downloaded before we pose as a Mac
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    return lambda platform: {path.stem for path in build_addon._dependencies(wheel_of("ours"), platform, "3.11")}


def names(pins):
    return {pin.partition("==")[0] for pin in pins}


def test_on_a_mac_the_windows_zip_gets_nothing_of_the_macs(chosen):
    assert names(chosen("windows-x64")) == {"cv2-enumerate-cameras", "openvino", "numpy"}
    assert names(chosen("macos-arm64") - chosen("windows-x64")) == {"pyobjc-framework-avfoundation"}
    assert names(chosen("macos-x64") - chosen("macos-arm64")) == {"openvino", "numpy"}


@pytest.mark.parametrize("need", ["untested-package", "numpy<1"])
def test_a_dependency_with_no_tested_version_stops_the_build(chosen, monkeypatch, need):
    monkeypatch.setitem(NEEDS, "openvino", [need])
    with pytest.raises(PosewrightError, match=f"names no version of {need}"):
        chosen("linux-x64")
