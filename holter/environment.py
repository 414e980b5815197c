"""What the HOLTER_* environment variables choose. Needs no Django, so any command may ask."""

import fcntl
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tzlocal import get_localzone_name

from analysis.common.array_files import atomic_write
from analysis.errors import InputError

SQLITE_FILE = "holter.sqlite3"
RESTORING_FILE = "restoring"  # there from the first write of a restore to its end
SECRET_KEY_FILE = "secret-key"
_SHORTEST_SECRET_KEY = 50
_BUCKET_URL = re.compile(r"s3://([A-Za-z0-9][A-Za-z0-9._-]*)((?:/[A-Za-z0-9_-]+)*)/?")


@dataclass(frozen=True)
class BucketAddress:
    endpoint: str
    region: str
    bucket: str
    prefix: str
    access_key_id: str = field(repr=False)
    secret_access_key: str = field(repr=False)
    ca_pem: bytes = field(default=b"", repr=False)


def variable(name: str, default: str = "") -> str:
    """HOLTER_`name`; one that is set but empty counts as unset."""
    return os.environ.get(f"HOLTER_{name}", "").strip() or default


def data_folder() -> Path:
    """The data folder, which need not exist yet."""
    return Path(variable("DATA_DIR", "holter-data")).expanduser().resolve()


def prepared_data_folder() -> Path:
    folder = data_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "incoming").mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The data folder {folder} cannot be used: {error.strerror}. "
            "Set HOLTER_DATA_DIR to a folder that this user may write to."
        ) from error
    return folder


def secret_key(folder: Path) -> str:
    """The key given in the environment, or else one made on first use and kept in `folder`."""
    if given := variable("SECRET_KEY"):
        if len(given) < _SHORTEST_SECRET_KEY:
            raise InputError(
                f"HOLTER_SECRET_KEY is too short. Use {_SHORTEST_SECRET_KEY} or more random "
                "characters, or leave it unset to have one made."
            )
        return given
    path = folder / SECRET_KEY_FILE
    if not path.exists():
        with exclusively(folder / "start.lock"):
            if not path.exists():
                save_secret_key(folder, secrets.token_urlsafe(48))
    return path.read_text().strip()


def save_secret_key(folder: Path, key: str) -> None:
    with atomic_write(folder / SECRET_KEY_FILE) as file:
        os.fchmod(file.fileno(), 0o600)
        file.write(f"{key}\n".encode())


def bucket_address() -> BucketAddress | None:
    """None if the files are in the data folder.

    The endpoint and the keys have no defaults. The client's own would send recordings to Amazon,
    and ask a cloud's metadata service for keys.
    """
    if not (given := variable("STORAGE_URL")):
        return None
    if not (url := _BUCKET_URL.fullmatch(given)):
        raise InputError(
            "HOLTER_STORAGE_URL must be s3://BUCKET or s3://BUCKET/PREFIX, with only letters, "
            "digits, - and _ in the prefix. Unset it to keep the files in the data folder."
        )
    needed = ("AWS_ENDPOINT_URL", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
    endpoint, key_id, secret = (os.environ.get(name, "").strip() for name in needed)
    if unset := [name for name in needed if not os.environ.get(name, "").strip()]:
        raise InputError(f"HOLTER_STORAGE_URL also needs {' and '.join(unset)} to be set.")
    if not re.fullmatch(r"https?://[A-Za-z0-9._\[\]:-]+(/[\w/.-]*)?", endpoint, re.ASCII):
        raise InputError("AWS_ENDPOINT_URL must be an address such as https://s3.example.org.")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"
    authority = ca_file("STORAGE_CA_FILE")
    ca_pem = authority.read_bytes() if authority else b""
    prefix = url[2].strip("/")
    return BucketAddress(endpoint.rstrip("/"), region, url[1], prefix, key_id, secret, ca_pem)


def broker_url() -> str:
    """Empty for the Valkey of `holter serve`. With TLS, the certificate and its name are checked,
    which Kombu by itself does not do."""
    parts = urlsplit(given := variable("BROKER_URL"))
    if given and parts.scheme not in ("redis", "rediss", "redis+socket"):
        raise InputError("HOLTER_BROKER_URL must begin with redis:// or rediss://, for Valkey too.")
    if parts.scheme != "rediss":
        return given
    options = dict(parse_qsl(parts.query))
    if options.get("ssl_cert_reqs") not in ("none", "CERT_NONE"):  # to Kombu a typo means none
        options["ssl_cert_reqs"] = "required"
    if authority := ca_file("BROKER_CA_FILE"):
        options["ssl_ca_certs"] = str(authority)
    return parts._replace(query=urlencode(options)).geturl()


def ca_file(name: str) -> Path | None:
    if not (given := variable(name)):
        return None
    path = Path(given).expanduser().absolute()
    with suppress(OSError):
        if b"BEGIN CERTIFICATE" in path.read_bytes():
            return path
    raise InputError(f"HOLTER_{name} is {given!r}. Name a readable file of PEM certificates.")


def public_url() -> str:
    """Scheme and host at which users reach the server, if it was given."""
    if not (given := variable("URL")):
        return ""
    parts = urlsplit(given)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/"):
        raise InputError(
            f"HOLTER_URL is {given!r}. Give a scheme and a host with no path, "
            "such as https://holter.example.org."
        )
    return f"{parts.scheme}://{parts.netloc}"


def time_zone() -> str:
    """The clinic's time zone: the one given, or else this machine's."""
    if given := variable("TIME_ZONE"):
        try:
            return ZoneInfo(given).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"HOLTER_TIME_ZONE is {given!r}. Name a zone such as Europe/Berlin."
            ) from None
    try:
        return ZoneInfo(get_localzone_name() or "UTC").key
    except (LookupError, ValueError, OSError):
        return "UTC"


def system_has_zone(name: str) -> bool:
    """Python finds a zone in the tzdata package too. Django's settings and the C library do not."""
    return Path("/usr/share/zoneinfo", name).exists()


def whole_number(name: str, default: int, least: int) -> int:
    given = variable(name, str(default))
    if not given.isdecimal() or int(given) < least:
        raise InputError(f"HOLTER_{name} is {given!r}. Give a whole number of {least} or more.")
    return int(given)


def choice(name: str, *options: str) -> str:
    """One of `options`; the first is the default."""
    if (given := variable(name, options[0])) not in options:
        raise InputError(f"HOLTER_{name} is {given!r}. Choose one of: {', '.join(options)}.")
    return given


def is_on(name: str) -> bool:
    return choice(name, "0", "1") == "1"


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextmanager
def exclusively(lock: Path) -> Iterator[None]:
    """Wait until no other process holds `lock`. A process that dies lets go of it."""
    with lock.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
