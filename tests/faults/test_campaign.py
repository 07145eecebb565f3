import pytest

from tests.faults.campaign import Campaign
from tests.faults.kinds import KINDS


@pytest.mark.timeout(420)
def test_one_fault_of_each_kind_changes_nothing(tmp_path):
    assert Campaign(tmp_path, rounds=1).run(seed=0).keys() == KINDS.keys()
