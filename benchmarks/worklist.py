"""How long the worklist takes, from request to rendered page, in a clinic with many studies.

    python -m benchmarks.worklist [--studies 100000]

HOLTER_DATABASE_URL, if set, must name an empty database.
"""

import argparse
import random
import statistics
import time
from dataclasses import asdict
from itertools import islice

from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext

from analysis.findings.headline import Headline
from analysis.research.evaluate.table import Table
from benchmarks.empty_install import empty_install

REPEATS = 9
PAGES = {
    "Open studies": "/",
    "All studies": "/?status=all",
    "Red, to review": "/?status=to_review&triage=1",
    "Assigned to me": "/?assigned=me",
    "Page 1,000": "/?status=all&page=1000",
    "Search for a name": "/?status=all&q=synthetic+4711",
    "Search that finds nothing": "/?status=all&q=nobody",
    "`GET /api/v1/studies`": "/api/v1/studies",
}
_HEADLINE = Headline(86400, 85000, 104_000, 72, 48, 131, 1.2, 0.3, 0, 0, 1, 2.4, 120, 420, "green")
_BATCH = 5000


def fill(count: int) -> Client:
    """One site with two studies to a patient, a third of them signed. Returns its physician."""
    from holter.accounts.models import Site, User
    from holter.accounts.tokens import issue_token
    from holter.studies.models import Patient, ReviewStatus, Status, Study, Triage

    site, choose = Site.oldest(), random.Random(0)
    user = User.objects.create_user("benchmark", role="physician")
    user.sites.add(site)
    patients = Patient.objects.bulk_create(
        Patient(site=site, identifier=f"P-{number}", name=f"Synthetic patient {number}")
        for number in range(count // 2 + 1)
    )
    headline = asdict(_HEADLINE)
    studies = (
        Study(
            patient=patients[number // 2],
            site=site,
            status=Status.READY,
            review_status=choose.choice(ReviewStatus.values),
            triage=choose.choices([Triage.RED, Triage.YELLOW, Triage.GREEN], [1, 4, 15])[0],
            assigned_to=user if choose.random() < 0.01 else None,
            duration_s=_HEADLINE.duration_s,
            headline=headline,
        )
        for number in range(count)
    )
    while batch := list(islice(studies, _BATCH)):
        Study.objects.bulk_create(batch)
    bearer = f"Bearer {issue_token(user, 'benchmark')}"
    client = Client(headers={"Host": "localhost", "Authorization": bearer})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def measure(client: Client, url: str) -> tuple[str, str]:
    """The queries and the median time, after one request that loads the templates."""
    took_ms, counts = [], []
    for _ in range(1 + REPEATS):
        with CaptureQueriesContext(connection) as queries:
            began = time.perf_counter()
            status = client.get(url).status_code
            took_ms.append((time.perf_counter() - began) * 1000)
        counts.append(len(queries))
        if status != 200:
            raise SystemExit(f"{url} was answered with {status}.")
    return str(statistics.median_low(counts)), f"{statistics.median(took_ms[1:]):.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the worklist among many studies.")
    parser.add_argument("--studies", type=int, default=100_000)
    count = parser.parse_args().studies
    with empty_install():
        with transaction.atomic():
            client = fill(count)
        rows = [(name, *measure(client, url)) for name, url in PAGES.items()]
    print(
        Table(f"{count:,} studies, {connection.display_name}", ("Page", "Queries", "Median"), rows)
    )


if __name__ == "__main__":
    main()
