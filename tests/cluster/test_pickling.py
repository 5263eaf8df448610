import functools
import subprocess
import sys
import threading

import pytest

from islands.cluster.pickling import PicklingFault, pack, unpack

LOCK = threading.Lock()


class Model:
    def __init__(self):
        self.itself = self
        self.parts = {"licence": LOCK}

    def loss(self, x):
        return x


def closure():
    handle = LOCK
    return lambda x: handle


def test_a_closure_survives_the_trip():
    offset = 2
    assert unpack(pack(lambda x: x + offset))(1) == 3


@pytest.mark.parametrize(
    ("objective", "culprit"),
    [
        (lambda x: [LOCK for _ in x], "the global 'LOCK'"),
        (closure(), "the closure variable 'handle'"),
        (lambda x, guard=LOCK: x, "the default of 'guard'"),
        (Model().loss, "item 'licence' of attribute 'parts' of the owner of loss()"),
        (functools.partial(max, key=LOCK), "item 'key' of the keyword arguments"),
        (LOCK, "it is a lock"),
    ],
)
def test_the_part_that_cannot_be_pickled_is_named(objective, culprit):
    with pytest.raises(PicklingFault, match=r"the constraint.*islands\.PerWorker") as caught:
        pack(objective, "the constraint")
    assert culprit in str(caught.value)


@pytest.mark.parametrize("name", ["double", "shipped.double", "lambda x: 2 * x"])
def test_a_call_carries_the_code_that_its_receiver_cannot_import(name, tmp_path):
    (tmp_path / "shipped.py").write_text("def double(x): return 2 * x")
    program = f"""
import sys, cloudpickle, shipped
from islands.cluster.pickling import dumps
cloudpickle.register_pickle_by_value(shipped)
def double(x): return 2 * x
sys.stdout.buffer.write(dumps({name}))
"""
    assert unpack(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path))(4) == 8
