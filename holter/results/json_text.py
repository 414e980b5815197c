"""JSON for the dashboard, which is sent tens of thousands of numbers after each edit."""

import json
from typing import Any

from pydantic_core import PydanticSerializationError, to_json


def json_text(value: Any) -> bytes:
    """In a tenth of the time that `json` takes."""
    try:
        return to_json(value, inf_nan_mode="null")
    except PydanticSerializationError:  # half a surrogate pair, which only `json` can write
        return json.dumps(value, allow_nan=False).encode()
