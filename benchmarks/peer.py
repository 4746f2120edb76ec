"""MediaPipe Holistic over a video, in the peer's own environment: python peer.py VIDEO OUT.npy"""

import sys

import cv2
import mediapipe
import numpy as np

video, frames = cv2.VideoCapture(sys.argv[1]), []
with mediapipe.solutions.holistic.Holistic(model_complexity=1, smooth_landmarks=False) as holistic:
    while (image := video.read()[1]) is not None:
        body = holistic.process(cv2.cvtColor(image, cv2.COLOR_BGR2RGB)).pose_landmarks
        marks = [(mark.x, mark.y) for mark in body.landmark] if body else np.full((33, 2), np.nan)
        frames.append(np.multiply(marks, image.shape[1::-1]))
np.save(sys.argv[2], frames)
