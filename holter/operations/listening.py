"""The ports for the web and for orders, and the addresses that users are told."""

import argparse
import errno
import ipaddress
import os
import socket
import struct
import time

import psutil

from analysis.errors import InputError
from holter import environment
from holter.hl7.configuration import Listening

_PORT_WAIT_S = 3.0  # for the processes of a server that was just killed
_HIGHEST_PORT = 65535


def add_address_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="address to listen on (default: %(default)s, which only this machine can reach)",
    )
    parser.add_argument("--port", type=int, default=8000, help="default: %(default)s")


def listen(host: str, port: int, chosen_by: str = "--host and --port") -> socket.socket:
    if not 0 <= port <= _HIGHEST_PORT:
        raise InputError(f"There is no port {port}. Choose one up to {_HIGHEST_PORT}.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    deadline = time.monotonic() + _PORT_WAIT_S
    while True:
        try:
            return _with_timeouts(socket.create_server((host, port), family=family, backlog=1024))
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot listen on {host}, port {port}: {error.strerror}. "
                    f"Choose another address with {chosen_by}."
                ) from None
            if time.monotonic() > deadline:
                raise InputError(
                    f"Port {port} is in use. Stop the program that has it, "
                    f"or choose another with {chosen_by}."
                ) from None
            time.sleep(0.1)


def listen_for_orders(link: Listening) -> socket.socket:
    """And print where."""
    listener = listen(link.host, link.port, "HOLTER_HL7_LISTEN")
    address = f"{_as_in_a_url(link.host)}:{listener.getsockname()[1]}"
    print(f"Holter takes HL7 orders at {'mllps' if link.tls else 'mllp'}://{address}", flush=True)
    return listener


def _with_timeouts(listener: socket.socket) -> socket.socket:
    """Gunicorn's threads have none, and would wait for a silent client for ever. The kernel
    passes these on to each accepted connection, so they cover headers, bodies and answers."""
    seconds = environment.whole_number("CLIENT_TIMEOUT_S", default=30, least=1)
    for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
        listener.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", min(seconds, 86400), 0))
    return listener


def allow_own_names(host: str) -> None:
    """Let browsers name this machine, unless the allowed names were given. Before Django loads."""
    if environment.variable("ALLOWED_HOSTS"):
        return
    names = [host]
    if _means_every_address(host):
        cards = psutil.net_if_addrs().values()
        families = (socket.AF_INET, socket.AF_INET6)
        names = [each.address for card in cards for each in card if each.family in families]
        names.append(socket.gethostname())
    os.environ["HOLTER_ALLOWED_HOSTS"] = " ".join(_as_in_a_url(name) for name in names)


def welcome(host: str, listener: socket.socket) -> str:
    """What to print once the server answers."""
    from holter.accounts.first_account import setup_path

    name = socket.gethostname() if _means_every_address(host) else host
    url = environment.public_url() or f"http://{_as_in_a_url(name)}:{listener.getsockname()[1]}"
    lines = [f"Holter is running at {url}/", f"Its data is in {environment.data_folder()}"]
    if path := setup_path():
        lines.append(f"Create the first account at {url}{path}")
    return "\n".join(lines)


def _means_every_address(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_unspecified
    except ValueError:
        return False


def _as_in_a_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host
