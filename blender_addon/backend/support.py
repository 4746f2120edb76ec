"""Machines for which a package that we need is not built."""

import platform
import sys
import sysconfig
from dataclasses import dataclass
from functools import cache

OLDEST_MACOS = 14


@dataclass(frozen=True)
class Machine:
    system: str  # as sys.platform
    processor: str  # the one that Blender is built for, which an emulator may stand in for
    macos: int = 0


@cache
def this_machine() -> Machine:
    if sys.platform == "win32":  # platform.machine() sees through the emulator there
        return Machine(sys.platform, sysconfig.get_platform().removeprefix("win-"))
    major = platform.mac_ver()[0].partition(".")[0]
    return Machine(sys.platform, platform.machine(), int(major or 0))


def obstacle(extra: str = "") -> str:
    """Why Set Up cannot install the backend or this extra here; empty if it can."""
    machine = this_machine()
    if (machine.system, machine.processor) == ("win32", "arm64"):
        return (
            "OpenVINO, which runs the image networks, is not built for Windows on ARM. "
            "Use the x64 Blender, which Windows 11 can emulate"
        )
    if machine.system != "darwin":
        return ""
    if 11 <= machine.macos < OLDEST_MACOS:  # an old Python calls every later macOS 10.16
        return f"The packages that capture needs are built for macOS {OLDEST_MACOS} or later"
    if extra == "realsense":
        return "RealSense support needs pyrealsense2, which is not built for macOS"
    if extra == "smplx" and machine.processor == "x86_64":
        return "SMPL-X support needs PyTorch, which is no longer built for Intel Macs"
    return ""
