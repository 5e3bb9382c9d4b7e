import pytest

from precip_tune import InputError, read_record
from precip_tune.core.errors import spelling_options


@pytest.fixture(autouse=True)
def messages_name_flags():
    """As they do in the commands."""
    with spelling_options(str):
        yield


@pytest.fixture
def read(tmp_path):
    """Read a file with this content."""

    def read(content, name="gauge.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_record(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The one-line message with which a file with this content is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
