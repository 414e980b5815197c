import pytest

from holter import storage


@pytest.fixture
def uploader(client_of, technician):
    """The technician's client. It meets no upload that an earlier test left."""
    for folder in storage.incoming_folder("").glob("*/"):
        storage.remove(folder)
    return client_of(technician)


@pytest.fixture
def api(api_of, technician):
    return api_of(technician)
