"""The HL7 links that the environment names. Needs no Django, so that the settings may ask."""

import ssl
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from urllib.parse import urlsplit

from analysis.errors import InputError
from holter.environment import ca_file, choice, is_loopback, variable, whole_number

UTF_8 = "UNICODE UTF-8"
# MSH-18, from HL7's table 0211, and Python's codec. Windows senders call their own page 8859/1.
CODECS = {
    UTF_8: "utf-8",
    "UNICODE": "utf-8",
    "UTF-8": "utf-8",
    "ASCII": "utf-8",
    "8859/1": "cp1252",
    **{f"8859/{part}": f"iso8859-{part}" for part in (2, 3, 4, 5, 6, 7, 8, 9, 15)},
    "GB 18030-2000": "gb18030",
    "KS X 1001": "euc-kr",
    "BIG-5": "big5",
}


@dataclass(frozen=True)
class Listening:
    host: str
    port: int
    allowed: tuple[IPv4Network | IPv6Network, ...] = ()  # empty: any that reaches it
    tls: ssl.SSLContext | None = None
    charset: str = UTF_8  # of a message that names none

    def allows(self, address: str) -> bool:
        return not self.allowed or any(ip_address(address) in each for each in self.allowed)


@dataclass(frozen=True)
class Receiver:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    timeout_s: float = 20


def listening_from_environment() -> Listening | None:
    if not (given := variable("HL7_LISTEN")):
        return None
    if not (address := _host_and_port(f"//{given}")):
        raise InputError(f"HOLTER_HL7_LISTEN is {given!r}. Give host:port, as in 127.0.0.1:2575.")
    tls = None
    if authority := ca_file("HL7_CLIENT_CA_FILE"):
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=authority)
        tls.verify_mode = ssl.CERT_REQUIRED
        _load_own_certificate(tls)
    allowed = _allowed_networks()
    if not (tls or allowed or is_loopback(address[0])):
        raise InputError(
            "MLLP has no login, so anyone who reaches HOLTER_HL7_LISTEN could change patients. "
            "Listen on 127.0.0.1, or name the senders' addresses in HOLTER_HL7_ALLOW, or the "
            "authority of their certificates in HOLTER_HL7_CLIENT_CA_FILE."
        )
    return Listening(*address, allowed, tls, choice("HL7_CHARSET", *CODECS))


def receiver_from_environment() -> Receiver | None:
    if not (given := variable("HL7_RESULTS_URL")):
        return None
    scheme, address = given.partition("://")[0], _host_and_port(given)
    if scheme not in ("mllp", "mllps") or not address or not address[1]:
        raise InputError("HOLTER_HL7_RESULTS_URL must be mllp://host:port, or mllps:// for TLS.")
    tls = None
    if scheme == "mllps":
        tls = ssl.create_default_context(cafile=ca_file("HL7_RESULTS_CA_FILE"))
        if variable("HL7_CERT_FILE"):
            _load_own_certificate(tls)
    return Receiver(*address, tls, whole_number("HL7_TIMEOUT_S", default=20, least=1))


def _host_and_port(url: str) -> tuple[str, int] | None:
    try:
        parts = urlsplit(url)
        is_whole = not parts.path.strip("/") and not parts.username and parts.port is not None
    except ValueError:
        return None
    return (parts.hostname, parts.port or 0) if is_whole and parts.hostname else None


def _allowed_networks() -> tuple[IPv4Network | IPv6Network, ...]:
    try:
        networks = tuple(map(ip_network, variable("HL7_ALLOW").replace(",", " ").split()))
    except ValueError as error:
        raise InputError(f"HOLTER_HL7_ALLOW: {error}. Give such as 10.0.0.5,10.1.0.0/24.") from None
    if any(network.prefixlen == 0 for network in networks):
        raise InputError("HOLTER_HL7_ALLOW lets in every address. Name the senders' own.")
    return networks


def _load_own_certificate(tls: ssl.SSLContext) -> None:
    try:
        tls.load_cert_chain(variable("HL7_CERT_FILE"), variable("HL7_KEY_FILE") or None, "")
    except OSError:
        raise InputError(
            "HL7 over TLS needs Holter's certificate in HOLTER_HL7_CERT_FILE, and its key, with "
            "no passphrase, in HOLTER_HL7_KEY_FILE. Both must be readable PEM files."
        ) from None
