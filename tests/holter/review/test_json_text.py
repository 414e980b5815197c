import json

import numpy as np
import pytest

from analysis.kinds import Kind
from holter.results.json_text import json_element, json_text


@pytest.mark.parametrize("text", ['Żółć </script> \u2028\x00"', "half a pair: \udc80"])
def test_it_reads_back_as_what_json_writes(text):
    value = {"text": text, "kind": Kind.AF, "at": (np.float64(0.1) + 0.2, 1e-7, 2**40, None, True)}
    assert json.loads(json_text(value)) == json.loads(json.dumps(value))


def test_a_value_that_was_not_measured_is_null():
    assert json_text([float("nan")]) == b"[null]"


def test_a_page_gets_null_too_and_no_text_ends_its_script():
    element = json_element({"qt_ms": float("nan"), "name": "Żółć </script><!--"}, "state")
    opening = '<script id="state" type="application/json">'
    content = element.removeprefix(opening).removesuffix("</script>")
    assert "<" not in content
    assert json.loads(content) == {"qt_ms": None, "name": "Żółć </script><!--"}
