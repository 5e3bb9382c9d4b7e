import numpy as np
import pytest

from precip_tune.data.read import example_record


@pytest.fixture(scope="session")
def rain():
    values = np.array(example_record().values)
    values.flags.writeable = False  # as pandas and Ray hand them out
    return values
