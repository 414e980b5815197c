"""JSON for the dashboard, which is sent tens of thousands of numbers after each edit."""

import json
from typing import Any

from django.utils.html import json_script
from django.utils.safestring import SafeString
from pydantic_core import PydanticSerializationError, to_json


def json_text(value: Any) -> bytes:
    """In a tenth of the time that `json` takes."""
    try:
        return to_json(value, inf_nan_mode="null")
    except PydanticSerializationError:  # half a surrogate pair, which only `json` can write
        return json.dumps(value, allow_nan=False).encode()


def json_element(value: Any, element_id: str) -> SafeString:
    """`json_text` as a script element, so that a page opens with what an edit would be sent."""
    return json_script(value, element_id, _Encoder)


class _Encoder(json.JSONEncoder):
    def encode(self, o: Any) -> str:
        return json_text(o).decode()
