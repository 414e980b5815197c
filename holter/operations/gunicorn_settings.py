"""Gunicorn reads these names."""

import gc
from typing import Any

from holter import environment
from holter.operations.supervisor import die_with_parent

workers = environment.whole_number("WEB_PROCESSES", default=2, least=1)
worker_class = "gthread"
threads = 16  # a slow upload holds one for as long as it lasts
preload_app = True
timeout = 120  # of a process that is stuck, not of a request
graceful_timeout = 3
keepalive = 75  # longer than a proxy's or a poller's, so that the client is the one to hang up
control_socket_disable = True
loglevel = "warning"
# There is no access log. The audit trail says who saw what.
logconfig_dict: dict[str, Any] = {
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "gunicorn.error": {"level": "ERROR", "propagate": True},
        "gunicorn.access": {"level": "ERROR", "propagate": False},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "redacting"}},
    "formatters": {"redacting": {"()": "holter.operations.logs.RedactingFormatter"}},
}


def post_fork(server: object, worker: object) -> None:
    die_with_parent()


def when_ready(server: object) -> None:
    """Load the views before the fork, so that the processes share them and no request waits."""
    from django.urls import reverse

    reverse("health")
    gc.freeze()  # or every full collection walks all that was imported, in the middle of a request
    gc.set_threshold(20_000)  # an edit makes thousands of episodes, and none is garbage
