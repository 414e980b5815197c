"""Posts the noted events to the webhook, until each is taken."""

import asyncio
import hmac
import json
import time
from datetime import timedelta
from importlib.metadata import version

import aiohttp
from django.conf import settings

from holter.outbox import sending
from holter.outbox.models import Channel, Delivery
from holter.outbox.sending import NotTaken, Sender

TIMEOUT_S = 10.0  # for the whole exchange


def send_due() -> None:
    if settings.WEBHOOK_URL:
        sending.send_due(Sender(Channel.WEBHOOK, _send, TIMEOUT_S, 300, timedelta(days=3)))


def _send(delivery: Delivery) -> None:
    head = {"id": str(delivery.key), "at": delivery.created_at.isoformat()}
    body, sent_at = json.dumps(head | delivery.content).encode(), str(int(time.time()))
    signature = hmac.new(settings.WEBHOOK_SECRET.encode(), f"{sent_at}.".encode() + body, "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"holter/{version('holter')}",
        "Holter-Timestamp": sent_at,
        "Holter-Signature": signature.hexdigest(),
    }
    try:
        status = asyncio.run(_post(body, headers))
    except (OSError, aiohttp.ClientError) as error:
        raise NotTaken(type(error).__name__) from None
    if not 200 <= status < 300:
        raise NotTaken(f"Status {status}")


async def _post(body: bytes, headers: dict[str, str]) -> int:
    """The client uses no proxy unless it is told to."""
    async with (
        aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=TIMEOUT_S)) as session,
        session.post(
            settings.WEBHOOK_URL, data=body, headers=headers, allow_redirects=False
        ) as response,
    ):
        return response.status
