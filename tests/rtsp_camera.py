"""Just enough of an RTSP camera: H.264 over the control connection, on loopback, to one viewer."""

import re
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress
from fractions import Fraction

import av

DESCRIPTION = "v=0\r\ns=camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"


@contextmanager
def rtsp_camera(images):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(20)
        threading.Thread(target=_serve, args=[listener, images], daemon=True).start()
        yield f"rtsp://127.0.0.1:{listener.getsockname()[1]}/camera"


def _serve(listener, images):
    with suppress(OSError), listener.accept()[0] as viewer:
        request = ""
        while not request.startswith("PLAY") and (request := viewer.recv(4096).decode()):
            body = DESCRIPTION if request.startswith("DESCRIBE") else ""
            headers = [
                "RTSP/1.0 200 OK",
                re.search(r"CSeq: \d+", request)[0],
                "Session: 1",
                "Transport: RTP/AVP/TCP;unicast;interleaved=0-1",
                f"Content-Length: {len(body)}",
            ]
            viewer.sendall("\r\n".join([*headers, "", body]).encode())
        number = 0
        for index, units in enumerate(_encoded(images)):
            for unit in units:  # each is small enough for one packet
                number += 1
                packet = struct.pack(">BBHII", 0x80, 96 | (unit is units[-1]) << 7, number, index * 3000, 1) + unit
                viewer.sendall(struct.pack(">cBH", b"$", 0, len(packet)) + packet)
            time.sleep(1 / 30)


def _encoded(images):
    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width = images[0].shape[:2]
    encoder.pix_fmt, encoder.time_base, encoder.options = "yuv420p", Fraction(1, 30), {"tune": "zerolatency"}
    for image in images:
        for packet in encoder.encode(av.VideoFrame.from_ndarray(image, "rgb24")):
            yield re.split(b"\x00?\x00\x00\x01", bytes(packet))[1:]
