import json
import random
import socket
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from posewright import __version__
from posewright.errors import PosewrightError
from posewright.link.client import Client
from posewright.link.messages import MAX_BYTES, Decoder, ProtocolError, encode
from posewright.link.process import Output

TOKEN = "t" * 32


@pytest.fixture
def server():
    process = subprocess.Popen(
        [sys.executable, "-m", "posewright.server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    with process:
        process.stdin.write(f"{TOKEN}\n".encode())
        process.stdin.close()
        process.address = "127.0.0.1", int(process.stdout.readline().split()[1])
        yield process
        process.kill()


def answer(server, data):
    """All that the server sends in reply, until it hangs up."""
    received = b""
    with socket.create_connection(server.address, timeout=30) as link:
        try:
            link.sendall(data)
            while chunk := link.recv(4096):
                received += chunk
        except ConnectionError:
            pass
    return received


def outcome(client):
    with closing(client):
        while True:
            for message in client.poll():
                if message["type"] == "done":
                    return message
            time.sleep(0.01)


def test_a_backend_that_was_told_to_warm_up_still_serves_its_request():
    client = Client(sys.executable)
    client.send("warm_up")
    client.send("cameras")
    assert "names" in outcome(client)


def test_messages_survive_any_split():
    data = encode("a", text="line\nbreak é") + encode("b")
    for split in range(len(data)):
        decoder = Decoder()
        messages = decoder.feed(data[:split]) + decoder.feed(data[split:])
        assert messages == [{"v": 1, "type": "a", "text": "line\nbreak é"}, {"v": 1, "type": "b"}]


def test_mangled_messages_raise_nothing_but_a_protocol_error():
    chance, refused = random.Random(0), 0
    for _ in range(2000):
        data = bytearray(encode("pose", pose={"trans": [0.5, 1e3]}, seen=True))
        data[chance.randrange(len(data) - 1)] = chance.randrange(256)
        try:
            Decoder().feed(bytes(data))
        except ProtocolError:
            refused += 1
    assert refused > 1000


def test_a_caller_without_the_token_gets_nothing_and_does_not_hold_up_the_client(server):
    with socket.create_connection(server.address):  # one that says nothing at all
        for data in (encode("hello", token="x" * 32), encode("hello"), encode("cameras"), b"GET /\n", b"x" * 2000):
            assert answer(server, data) == b""
        reply = json.loads(answer(server, encode("hello", token=TOKEN) + encode("cameras")))
    assert reply["type"] == "done" and isinstance(reply["names"], list)
    assert server.wait(30) == 0


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * (MAX_BYTES + 1), "over the limit"),
        (b"{nonsense\n", "not valid JSON"),
        (b"[" * 100_000 + b"\n", "not valid JSON"),
        (b'{"v":1,"type":"convert","source":NaN}\n', "not valid JSON"),
        (b"[]\n", "not an object"),
        (b'{"v":2,"type":"check"}\n', "protocol version 1"),
        (encode("dance"), "Unknown request 'dance'"),
        (encode("add_fingers", source=7), "needs source"),
    ],
    ids=range(8),
)
def test_a_bad_message_is_refused(server, data, cause):
    reply = json.loads(answer(server, encode("hello", token=TOKEN) + data))
    assert reply["type"] == "error" and cause in reply["text"]


def test_the_token_works_once_and_the_server_leaves_with_its_client(server):
    with socket.create_connection(server.address) as link:
        link.sendall(encode("hello", token=TOKEN) + encode("dance"))
        assert link.recv(100)
        assert not [held for held in psutil.Process(server.pid).net_connections() if held.status == "LISTEN"]
    assert server.wait(30) is not None


def test_the_client_gets_an_answer_and_keeps_the_token_off_the_command_line():
    client = Client(sys.executable)
    assert client.process.args == [sys.executable, "-m", "posewright.server"]
    client.send("check")
    assert outcome(client)["version"] == __version__
    assert client.process.poll() is not None


def test_a_backend_that_cannot_start_or_is_killed_is_named(tmp_path):
    with pytest.raises(PosewrightError, match="Cannot run"):
        Client(tmp_path / "python")
    with pytest.raises(PosewrightError, match="could not start"):
        outcome(Client(sys.executable, {"PYTHONHOME": str(tmp_path)}))
    client = Client(sys.executable)
    client.process.kill()
    with pytest.raises(PosewrightError, match=r"killed|could not start"):
        outcome(client)


def test_reading_a_childs_output_while_it_writes_loses_none_of_it():
    lines = 20_000
    with closing(Output()) as output:
        code = f"import os\nfor number in range({lines}): os.write(1, b'%d\\n' % number)"
        child = subprocess.Popen([sys.executable, "-c", code], stdout=output.for_child)
        while child.poll() is None:
            output.read()
        assert output.read().split() == [b"%d" % number for number in range(lines)]
