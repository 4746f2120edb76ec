"""Start the backend many times, and count the starts that never connect. Run it on a busy machine."""

import argparse
import sys
import time
from collections import Counter
from contextlib import closing

from posewright.errors import PosewrightError
from posewright.link.client import Client

REQUEST = "nothing"  # the backend refuses it by name: an answer that costs no imports


def start_once() -> str:
    with closing(Client(sys.executable)) as client:
        client.send(REQUEST)
        try:
            while True:  # with no pause, to meet the backend in the middle of announcing its port
                list(client.poll())
        except PosewrightError as error:
            return "connected" if REQUEST in str(error) else str(error)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    count, began = parser.parse_args().count, time.monotonic()
    outcomes = Counter(start_once() for _ in range(count))
    for outcome, times in outcomes.most_common():
        print(f"{times} of {count}: {outcome}")
    print(f"in {time.monotonic() - began:.0f} s")
    return int(outcomes["connected"] < count)


if __name__ == "__main__":
    sys.exit(main())
