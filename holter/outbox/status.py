"""How deliveries stand, for the pages and the metrics."""

from django.contrib.auth.models import AnonymousUser
from django.db.models import Q, QuerySet
from django.utils import timezone

from holter.accounts.access import visible_sites
from holter.accounts.models import User
from holter.outbox.models import FAILING_AFTER, FAILING_ATTEMPTS, Channel, Delivery
from holter.studies.models import Study


def unsent(channel: Channel) -> QuerySet[Delivery]:
    return Delivery.objects.filter(channel=channel, sent_at=None)


def failing(channel: Channel) -> QuerySet[Delivery]:
    is_late = Q(created_at__lt=timezone.now() - FAILING_AFTER)
    return unsent(channel).filter(is_late | Q(attempts__gte=FAILING_ATTEMPTS))


def failing_deliveries(user: User | AnonymousUser) -> QuerySet[Delivery]:
    """Of the signed reports at the user's sites, oldest first."""
    own = failing(Channel.HL7).filter(report__study__site__in=visible_sites(user))
    return own.select_related("report__study__patient").order_by("created_at")


def deliveries_of(study: Study) -> QuerySet[Delivery]:
    found = Delivery.objects.filter(report__study=study)
    return found.select_related("report").order_by("report__version")
