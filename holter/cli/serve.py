"""`holter serve`: the web server, the broker and the workers, on one machine."""

import argparse
import socket
import time
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection

from holter import environment
from holter.cli.worker import add_process_count
from holter.operations import commands, listening
from holter.operations.startup import sole_server, start_service
from holter.operations.supervisor import Child, StopRequest, stop

_LOOK_EVERY_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    listening.add_address_arguments(parser)
    add_process_count(parser)


def run(arguments: argparse.Namespace) -> int:
    listening.allow_own_names(arguments.host)
    with (
        sole_server(environment.prepared_data_folder()),
        listening.listen(arguments.host, arguments.port) as listener,
    ):
        start_service()
        from holter.operations.upgrades import refresh_after_upgrade

        refresh_after_upgrade()
        welcome = listening.welcome(arguments.host, listener)
        orders = listening.listen_for_orders(link) if (link := settings.HL7_LISTENING) else None
        connection.close()
        _supervise(listener, orders, arguments.workers, f"{welcome}\nPress Ctrl-C to stop.")
    return 0


def _supervise(
    listener: socket.socket, orders: socket.socket | None, processes: int, welcome: str
) -> None:
    """The ports stay open throughout, so a request waits while its server starts."""
    from holter.jobs import broker, sweep

    inherited, descriptor = commands.child_environment(), listener.fileno()
    web = Child("web server", commands.web_command(descriptor), inherited, [descriptor])
    worker = Child("worker", commands.worker_command(processes), inherited)
    servers, brokers = [web, worker], []
    if orders:
        command = commands.hl7_command(orders.fileno())
        servers.append(Child("HL7 listener", command, inherited, [orders.fileno()]))
    if not settings.BROKER_URL:
        brokers.append(Child("broker", commands.broker_command(broker.embedded_socket())))
    stop_request = StopRequest()
    print(welcome, flush=True)
    try:
        while not stop_request:
            for child in (*brokers, *servers):
                child.keep_running()
            time.sleep(_LOOK_EVERY_S)
    finally:
        stop(servers)
        stop(brokers)
        with suppress(DatabaseError):
            sweep.hand_back_orphans()
        connection.close()
