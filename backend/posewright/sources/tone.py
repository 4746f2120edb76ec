"""HDR and linear pictures as the ordinary ones that the networks know (ITU-R BT.2100, BT.2408 and BT.2087)."""

from functools import cache

import cv2
import numpy as np

LINEAR, PQ, HLG = 8, 16, 18  # transfer characteristics, as H.273 numbers them
_BT2020 = 9
_WHITE = 203.0  # nits of a white shirt in HDR
_KNEE = 0.6  # brighter light is squeezed so that highlights keep some detail
_BT2020_TO_BT709 = np.array([[1.6605, -0.5876, -0.0729], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1188]])


def to_standard(image: np.ndarray, transfer: int, primaries: int) -> np.ndarray:
    """RGB uint8 with ordinary gamma and colours. `image` is uint16 if it is LINEAR, and otherwise uint8."""
    if transfer == LINEAR:
        image = _linear_table()[image]
    elif transfer in (PQ, HLG):
        image = cv2.LUT(image, _hdr_table(transfer))
    if primaries == _BT2020:  # mixing gamma-coded values is exact for greys and close for skin and cloth
        image = cv2.transform(image, _BT2020_TO_BT709)
    return image


@cache
def _hdr_table(transfer: int) -> np.ndarray:
    signal = np.linspace(0, 1, 256)
    if transfer == PQ:
        power = signal ** (1 / 78.84375)
        nits = 10000 * (np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (1 / 0.1593017578125)
    else:
        scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        nits = 1000 * scene**1.2
    light = nits / _WHITE
    over = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
    light = np.minimum(light, _KNEE) + (1 - _KNEE) * over / (1 + over)
    return np.rint(255 * light ** (1 / 2.4)).astype(np.uint8)


@cache
def _linear_table() -> np.ndarray:
    return np.rint(255 * np.linspace(0, 1, 1 << 16) ** (1 / 2.2)).astype(np.uint8)
