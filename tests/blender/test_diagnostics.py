"""Copy Diagnostics."""

from pathlib import Path

import pytest

from blender_scenes import FOOTAGE, mannequin


def test_the_text_names_the_versions_and_the_last_fault(bpy, addon, backend, monkeypatch):
    mannequin(bpy)
    monkeypatch.setattr(addon.backend.environment.Interpreter, "options", ["-c", "1 / 0"])
    with pytest.raises(RuntimeError, match="could not start"):
        bpy.ops.posewright.bake(filepath=str(FOOTAGE.with_name("presenter.mp4")))
    assert bpy.ops.posewright.copy_diagnostics() == {"FINISHED"}
    text = addon.backend.diagnostics.report()
    assert addon.backend.places.wheel().name.split("-")[1] in text and bpy.app.version_string in text
    assert "ERROR: The backend could not start" in text and "Traceback" in text


@pytest.mark.parametrize(
    "line",
    [
        "Cannot open rtsp://admin:hunter2@camera/stream",
        "Cannot open RTSP://admin:a b/hunter2@x@camera/stream",
        "Cannot open rtsp://camera/user=admin&password=hunter2&channel=1",
        "Cannot open http://camera/video/hunter2",
        "Looking in indexes: https://hunter2@mirror/simple",
        "ProxyError: me:hunter2@proxy:8080",
        "HTTPSConnectionPool(host='hunter2.example', port=443): Max retries exceeded",
        "ConnectTimeoutError(..., 'Connection to hunter2.example timed out.')",
        "NameResolutionError: Failed to resolve 'hunter2'",
        "{'password': 'hunter2'}",
        "token = hunter2",
        "401 for the login s3cret word",
        "407 for pr@xy-word",
    ],
)
def test_no_password_is_in_the_text(bpy, addon, monkeypatch, tmp_path, line):
    bpy.context.scene.posewright.url = "rtsp://admin:s3cret word@camera/stream"
    monkeypatch.setenv("https_proxy", "http://me:pr%40xy-word@proxy:8080")
    (log := tmp_path / "setup.log").write_text(f"in the log {line}")
    monkeypatch.setattr(addon.backend.install, "log_path", lambda: log)
    monkeypatch.setattr(addon.backend.requests.BackendClient, "last_log", f"from the backend {line}")
    monkeypatch.setattr(addon.status.status, "notes", [("ERROR", f"in the panel {line}")])
    text = addon.backend.diagnostics.report()
    assert all(place in text for place in ("in the log", "from the backend", "in the panel"))
    assert not any(secret in text for secret in ("hunter2", "s3cret", "xy-word"))


def test_the_users_name_goes_and_a_traceback_stays(bpy, addon):
    hide = addon.backend.diagnostics.without_secrets
    assert hide(f"Cannot read {Path.home() / 'walk.mp4'}") == f"Cannot read {Path('~', 'walk.mp4')}"
    assert hide("KeyError: 'left_wrist'") == "KeyError: 'left_wrist'"
