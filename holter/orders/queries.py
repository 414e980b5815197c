"""Finding orders. Access is by site, as in `holter.accounts.access`."""

from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from holter.accounts.access import Action, Key, fetch, visible_sites
from holter.accounts.models import Site, User
from holter.orders.models import Order, OrderStatus
from holter.studies.models import Study

_OPEN = Q(study=None, cancelled_at=None)


def visible_orders(user: User | AnonymousUser) -> QuerySet[Order]:
    own = Order.objects.filter(patient__site__in=visible_sites(user))
    return own.select_related("patient__site")


def order_for(request: HttpRequest, order_id: Key, need: Action = Action.VIEW) -> Order:
    return fetch(request, visible_orders(request.user), order_id, need)


def open_orders(orders: QuerySet[Order]) -> QuerySet[Order]:
    """Those that await a recording, overdue or not: urgent ones first, then the oldest."""
    return orders.filter(_OPEN).order_by("-urgent", "id")


def with_status(orders: QuerySet[Order], status: OrderStatus | str) -> QuerySet[Order]:
    limit = timezone.now() - timedelta(days=settings.ORDER_OVERDUE_DAYS)
    is_late = Q(scheduled_at__lt=limit) | Q(scheduled_at=None, received_at__lt=limit)
    conditions = {
        OrderStatus.AWAITING: _OPEN & ~is_late,
        OrderStatus.OVERDUE: _OPEN & is_late,
        OrderStatus.RECORDED: Q(study__isnull=False, cancelled_at=None),
        OrderStatus.CANCELLED: Q(cancelled_at__isnull=False),
    }
    return orders.filter(conditions[OrderStatus(status)])


def order_with_accession(site: Site, accession: str) -> Order | None:
    orders = Order.objects.filter(patient__site=site, accession__iexact=accession)
    return orders.select_related("patient__site").last() if accession else None


def order_of(study: Study) -> Order | None:
    orders = Order.objects.filter(patient=study.patient_id, accession__iexact=study.accession)
    return orders.last() if study.accession else None
