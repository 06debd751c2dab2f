import pytest
from helpers import random_file
from sample_files import BODY


@pytest.fixture
def data(cli):
    data = random_file("in", 60 * BODY + 7)
    assert cli("encode --input in --output r --block-size 1000 --restart-every 10")[0] == 0
    return data
