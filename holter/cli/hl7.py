"""`holter hl7`: the listener for orders alone."""

import argparse
import asyncio
import socket

from django.conf import settings
from django.db import connection

from analysis.errors import InputError
from holter.operations import listening
from holter.operations.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--descriptor", type=int, help=argparse.SUPPRESS)  # from `holter serve`


def run(arguments: argparse.Namespace) -> int:
    start_django()
    from holter.hl7.listener import Listener

    if not settings.HL7_LISTENING:
        raise InputError("Set HOLTER_HL7_LISTEN to the address for orders, such as 127.0.0.1:2575.")
    if arguments.descriptor:
        bound = socket.socket(fileno=arguments.descriptor)
    else:
        bound = listening.listen_for_orders(settings.HL7_LISTENING)
    connection.close()
    asyncio.run(Listener(settings.HL7_LISTENING).serve(bound))
    return 0
