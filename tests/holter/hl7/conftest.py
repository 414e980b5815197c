import pytest

from holter.hl7.receiving import answer
from tests.holter.hl7.hospital import field, receiving


@pytest.fixture
def send(site):
    """Gives the answer's code and its cause."""

    def answered(text, encoding="utf-8"):
        reply = answer(text.encode(encoding)).decode(encoding)
        return f"{field(reply, 'MSA', 1)} {field(reply, 'MSA', 3)}".strip()

    return answered


@pytest.fixture
def receiver():
    with receiving() as started:
        yield started
