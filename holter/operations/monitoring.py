"""What a load balancer, a monitor and Prometheus ask. None of it is about any one patient."""

from collections.abc import Iterator
from http import HTTPStatus

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error as DatabaseError
from django.db.models import Count, Min, Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.views.decorators.http import require_safe
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from holter import storage
from holter.accounts.tokens import token_user
from holter.jobs.housekeeping import overdue_removals
from holter.jobs.presence import worker_processes
from holter.operations.last_backup import backup_age_s
from holter.orders.models import Order, OrderStatus
from holter.orders.queries import with_status
from holter.outbox.models import Channel, State
from holter.outbox.status import failing, unsent
from holter.storage import disk_space
from holter.studies.models import Job, Stage, Status, Study

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


@login_not_required
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    """200 if an upload would now be stored and analysed."""
    processes, database = worker_processes(), _database_answers()
    return _verdict(
        database=database,
        disk=disk_space.has_space(),
        broker=processes is not None,
        workers=bool(processes),
        deletions=not database or not overdue_removals().exists(),
        **({"bucket": _bucket_answers()} if settings.BUCKET else {}),
    )


@login_not_required
@require_safe
def web_health(request: HttpRequest) -> HttpResponse:
    """200 if this process can serve pages, which takes neither a broker nor a worker."""
    return _verdict(database=_database_answers())


@login_not_required
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or token_user(secret.strip()) is None:
        detail = {"detail": "Send an API token as Authorization: Bearer TOKEN."}
        return JsonResponse(detail, status=401, headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Queue())
    registry.register(_Hospital())
    return HttpResponse(generate_latest(registry), content_type=_TEXT_FORMAT)


class _Queue(Collector):
    """Read from the database at each scrape, so every web process gives the same figures."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        studies = GaugeMetricFamily("holter_studies", "Studies by status.", labels=["status"])
        counted = dict(Study.objects.values_list("status").annotate(Count("pk")))
        for status in Status.values:
            studies.add_metric([status], counted.get(status, 0))
        yield studies

        jobs = GaugeMetricFamily("holter_jobs", "Jobs not yet done.", labels=["stage", "state"])
        for stage in Stage.values:
            states = Job.objects.filter(stage=stage).aggregate(
                waiting=Count("pk", filter=Q(claim=None)), running=Count("claim")
            )
            for state, count in states.items():
                jobs.add_metric([stage, state], count)
        yield jobs

        since = Job.objects.filter(claim=None).aggregate(first=Min("not_before"))["first"]
        waited_s = max((timezone.now() - since).total_seconds(), 0) if since else 0
        processes = worker_processes()
        for name, meaning, value in [
            ("longest_wait_seconds", "How long the oldest job has waited.", waited_s),
            ("worker_processes", "Jobs that can run at once.", processes or 0),
            ("broker_up", "1 if the broker answers.", processes is not None),
            ("disk_free_bytes", "Free space in the data folder.", disk_space.free_bytes()),
            (
                "overdue_deletions",
                "Deleted studies whose files remain.",
                overdue_removals().count(),
            ),
            ("last_backup_age_seconds", "Time since a backup finished.", backup_age_s()),
        ]:
            yield GaugeMetricFamily(f"holter_{name}", meaning, value)


class _Hospital(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        deliveries = GaugeMetricFamily(
            "holter_deliveries", "Deliveries not yet acknowledged.", labels=["channel", "state"]
        )
        for channel in Channel:
            failures = failing(channel).count()
            deliveries.add_metric([channel, State.WAITING], unsent(channel).count() - failures)
            deliveries.add_metric([channel, State.FAILING], failures)
        yield deliveries

        orders = GaugeMetricFamily("holter_orders", "Orders with no recording.", labels=["status"])
        for status in (OrderStatus.AWAITING, OrderStatus.OVERDUE):
            orders.add_metric([status], with_status(Order.objects.all(), status).count())
        yield orders


def _database_answers() -> bool:
    try:
        Job.objects.exists()
    except DatabaseError:
        return False
    return True


def _bucket_answers() -> bool:
    try:
        storage.probe()
    except storage.StorageUnavailable:
        return False
    return True


def _verdict(**checks: bool) -> HttpResponse:
    is_well = all(checks.values())
    status = HTTPStatus.OK if is_well else HTTPStatus.SERVICE_UNAVAILABLE
    response = JsonResponse({"ok": is_well, **checks}, status=status)
    response._has_been_logged = True  # type: ignore[attr-defined]  # or each probe logs an error
    return response
