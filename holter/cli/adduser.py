"""`holter adduser`: an account from the command line, for scripts and for the locked-out."""

import argparse
import getpass
import sys

from analysis.errors import InputError
from holter.accounts.roles import Role
from holter.operations.startup import start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the user name to log in with")
    parser.add_argument("--role", choices=Role.values, help="default: technician")
    parser.add_argument("--full-name", default="", help="as it is printed on signed reports")
    parser.add_argument(
        "--site",
        action="append",
        default=[],
        help="a site to belong to, made if new; may be repeated; needed once there are several",
    )
    parser.add_argument(
        "--token",
        action="store_true",
        help="print an API token last, and ask for no password",
    )
    parser.add_argument(
        "--password-stdin", action="store_true", help="read a password from standard input"
    )
    parser.add_argument(
        "--reset",
        action="store_true",
        help="for an existing user: set a new password, end their tokens and codes, and unlock",
    )
    parser.add_argument("--keep-tokens", action="store_true", help="with --reset")


def run(arguments: argparse.Namespace) -> int:
    if arguments.reset and (arguments.role or arguments.site or arguments.full_name):
        raise InputError("--reset changes no role, site or name. Change those in the admin.")
    start_django()
    from holter.accounts import enrolment
    from holter.accounts.tokens import issue_token

    password = _password(arguments)
    if arguments.reset:
        user = enrolment.reset_user(arguments.name, password, arguments.keep_tokens)
        print(f"Reset {user.username}.", file=sys.stderr)
    else:
        role = Role(arguments.role or Role.TECHNICIAN)
        user = enrolment.add_user(
            arguments.name, password, role, arguments.full_name, arguments.site
        )
        sites = ", ".join(site.name for site in user.sites.all())
        print(f"Added {user.username}: {role}, at {sites}.", file=sys.stderr)
    if arguments.token:
        print(issue_token(user, "Made by holter adduser"))
    return 0


def _password(arguments: argparse.Namespace) -> str | None:
    if arguments.password_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    if arguments.token:
        return None
    if not sys.stdin.isatty():
        raise InputError(
            "There is no terminal to ask for a password. Give --password-stdin or --token."
        )
    try:
        password, again = getpass.getpass(), getpass.getpass("Password again: ")
    except EOFError:
        raise InputError("No password was typed. Run the command again.") from None
    if password != again:
        raise InputError("The two passwords differ. Run the command again.")
    return password
