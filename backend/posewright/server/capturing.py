"""The requests that solve footage or a recorded take."""

import cv2

from posewright.files import atomic_path
from posewright.link.messages import Message
from posewright.live.staging import staged
from posewright.live.take import solved_take
from posewright.pipeline.capture import capture as capture_video
from posewright.server.connection import Connection
from posewright.server.fields import gathered_warnings, options_of, path_of, saved


def capture(connection: Connection, request: Message) -> Message:
    with gathered_warnings() as warnings:
        performances = capture_video(path_of(request, "source"), options_of(request), connection.progress)
    performers = []
    for number, performance in enumerate(performances, 1):
        performer = saved(performance.clip, request, number) | {"thumbnail": f"person{number}.png"}
        picture = cv2.imencode(".png", cv2.cvtColor(performance.thumbnail, cv2.COLOR_RGB2BGR))[1]
        with atomic_path(path_of(request, "folder") / performer["thumbnail"]) as draft:
            draft.write_bytes(picture.tobytes())
        performers.append(performer)
    return {"performers": performers, "warnings": warnings}


def solve_take(_connection: Connection, request: Message) -> Message:
    clip = solved_take(path_of(request, "source"))
    return saved(staged(clip, mirror=bool(request.get("mirror")), seated=bool(request.get("seated"))), request)
