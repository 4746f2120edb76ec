import subprocess
import sys

_ASK_TOGETHER = """
import sys, threading
from posewright.perception.runtime.toolkit import ov

def ask():
    together.wait()
    print(ov.Type.f32.to_dtype(), flush=True)

sys.setswitchinterval(1e-6)
together = threading.Barrier(4)
for _ in range(4):
    threading.Thread(target=ask).start()
"""


def test_threads_that_first_need_numpys_types_together_do_not_hang():
    """As do two networks that load side by side, each to read its input."""
    done = subprocess.run([sys.executable, "-c", _ASK_TOGETHER], capture_output=True, text=True, timeout=60)
    assert done.stdout.count("float32") == 4, done.stderr
