import contextlib

import pytest

from tests.support.control_plane import ControlPlane
from tests.support.runbook import Operator
from tests.support.stand_in_nodes import StandInNodes


@pytest.fixture(scope="package")
def plane(tmp_path_factory):
    with contextlib.closing(ControlPlane(tmp_path_factory.mktemp("control-plane"))) as plane:
        yield plane


@contextlib.contextmanager
def operating(plane, folder):
    try:
        with contextlib.closing(StandInNodes(plane, folder)) as nodes:
            yield Operator(plane, nodes, folder)
    finally:
        plane.empty()


@pytest.fixture
def operator(plane, tmp_path):
    """Of an empty cluster, whose pods run nothing."""
    with operating(plane, tmp_path) as operator:
        yield operator
