"""MediaPipe Holistic over a video, in the peer's own environment: python peer.py VIDEO OUT.npy

Beside OUT.npy it writes OUT.times.npy: the clock's and the processor's seconds at the end of each frame.
"""

import sys
import time
from pathlib import Path

import cv2
import mediapipe
import numpy as np

video, frames, times = cv2.VideoCapture(sys.argv[1]), [], []
with mediapipe.solutions.holistic.Holistic(model_complexity=1, smooth_landmarks=False) as holistic:
    while (image := video.read()[1]) is not None:
        body = holistic.process(cv2.cvtColor(image, cv2.COLOR_BGR2RGB)).pose_landmarks
        marks = [(mark.x, mark.y) for mark in body.landmark] if body else np.full((33, 2), np.nan)
        frames.append(np.multiply(marks, image.shape[1::-1]))
        times.append((time.perf_counter(), time.process_time()))
np.save(sys.argv[2], frames)
np.save(Path(sys.argv[2]).with_suffix(".times.npy"), times)
