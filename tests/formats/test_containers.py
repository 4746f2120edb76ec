import io
import os
import pickle
import zipfile
from collections import OrderedDict, defaultdict

import numpy as np
import pytest
from scipy import sparse

from posewright.errors import PosewrightError
from posewright.formats import containers, read_motion
from posewright.formats.containers import unpack
from posewright.formats.pickle_allow_list import allowed_name
from posewright.formats.pickles import PickleReader

TABLE = np.arange(24.0).reshape(4, 6)
CONTENT = {
    "plain": TABLE,
    "again": TABLE,
    "columns first": np.asfortranarray(TABLE),
    "big-endian": TABLE.astype(">i4"),
    "empty": np.zeros((0, 3)),
    "text": np.array(["left", "right"]),
    "scalar": np.float32(2.5),
    "objects": np.array([1, None, "a"], object),
    "list": [1, 2.5, True, None, "é", 2**70],
}


def assert_same(got):
    assert got.keys() == CONTENT.keys()
    for key, value in CONTENT.items():
        assert np.array_equal(got[key], value), key


@pytest.mark.parametrize("protocol", range(6))
def test_every_pickle_protocol(protocol):
    assert_same(unpack(pickle.dumps(CONTENT, protocol)))
    nested = unpack(pickle.dumps(defaultdict(dict, {np.int64(3): OrderedDict(a=(1, 2))}), protocol))
    assert nested == {3: {"a": (1, 2)}}


@pytest.mark.parametrize("protocol", range(6))
def test_a_pickle_that_remembers_many_objects(protocol):
    rows = [[float(number)] for number in range(300)]
    assert unpack(pickle.dumps({"rows": rows, "last": rows[-1]}, protocol)) == {"rows": rows, "last": [299.0]}


def test_a_dict_in_an_npy_file():
    np.save(file := io.BytesIO(), CONTENT)
    assert_same(unpack(file.getvalue()))


@pytest.mark.parametrize("compress", [0, 3, "gzip", "bz2", "xz", "lzma"])
def test_joblib(compress):
    joblib = pytest.importorskip("joblib")
    joblib.dump(CONTENT, file := io.BytesIO(), compress=compress)
    assert containers.is_container(file.getvalue())
    assert_same(unpack(file.getvalue()))


@pytest.mark.parametrize("layout", ["zip", "old", "plain pickle"])
def test_torch(layout):
    torch = pytest.importorskip("torch")
    table = torch.tensor(TABLE)
    tensors = {"view": table.T[1::2], "half": table.half(), "p": torch.nn.Parameter(table)}
    file = io.BytesIO()
    if layout == "plain pickle":
        pickle.dump(tensors, file)
    else:
        torch.save(tensors, file, _use_new_zipfile_serialization=layout == "zip")
    got = unpack(file.getvalue())
    for key, tensor in tensors.items():
        assert np.array_equal(got[key], tensor.detach().double().numpy()), key


@pytest.mark.parametrize("kind", [sparse.csc_matrix, sparse.csr_matrix])
def test_a_sparse_matrix_comes_out_dense(kind):
    assert np.array_equal(unpack(pickle.dumps(kind(TABLE % 3), 2)), TABLE % 3)


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize("name", ["motion.pkl", "motion.npz", "motion.pt"])
def test_a_pickle_that_calls_a_function_is_refused_and_not_run(tmp_path, name):
    path, content = tmp_path / name, {"poses": MakesAFolder(tmp_path / "ran")}
    if path.suffix == ".npz":
        np.savez(path, **content)
    elif path.suffix == ".pt":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("motion/data.pkl", pickle.dumps(content, 2))
    else:
        path.write_bytes(pickle.dumps(content))
    with pytest.raises(PosewrightError, match=r"mkdir', which is not plain data"):
        read_motion(path)
    assert not (tmp_path / "ran").exists()


def test_a_small_pickle_cannot_claim_a_huge_table(tmp_path):
    (tmp_path / "huge.pkl").write_bytes(pickle.dumps({"poses": [[[[0.0] * 1000] * 1000] * 1000] * 1000}))
    with pytest.raises(PosewrightError, match="over 2 GiB"):
        read_motion(tmp_path / "huge.pkl")


def test_a_pickle_has_an_allowance_of_steps():
    with pytest.raises(PosewrightError, match="which is the limit"):
        PickleReader(io.BytesIO(pickle.dumps(list(range(200)))), allowed_name, steps_left=100).load()


def test_sizes_are_refused_before_anything_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "packed.npz", "w") as archive:
        archive.writestr("poses.npy", b"")
        archive.filelist[0].file_size = 3 << 30
    with pytest.raises(PosewrightError, match="over 2 GiB"):
        read_motion(tmp_path / "packed.npz")
