"""The science: arrays in, arrays out. Knows nothing of Django or Celery."""

import os

# ONNX Runtime's builds report to their maker unless this is set before they load. Every command,
# worker and script imports this package first, and their child processes inherit the variable.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
