"""The OpenID provider that the environment names. Needs no Django, so that the settings may ask."""

from dataclasses import dataclass, field
from urllib.parse import urlsplit

from analysis.errors import InputError
from holter.environment import ca_file, is_loopback, is_on, variable


@dataclass(frozen=True)
class Provider:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    scopes: str = "openid profile"
    groups_claim: str = "groups"
    reuses_login: bool = False  # whether someone logged in at the provider is let in unasked
    ca_file: str = ""
    proxy: str = field(default="", repr=False)


def provider_from_environment() -> Provider | None:
    if not (issuer := variable("OIDC_ISSUER")):
        return None
    if not _is_safe(issuer):
        raise InputError("HOLTER_OIDC_ISSUER must be an https:// address, with no query.")
    client_id, secret = variable("OIDC_CLIENT_ID"), variable("OIDC_CLIENT_SECRET")
    if not client_id or not secret:
        raise InputError(
            "HOLTER_OIDC_ISSUER also needs HOLTER_OIDC_CLIENT_ID and HOLTER_OIDC_CLIENT_SECRET."
        )
    scopes = ["openid", *variable("OIDC_SCOPES", "profile").replace(",", " ").split()]
    return Provider(
        issuer,
        client_id,
        secret,
        " ".join(dict.fromkeys(scopes)),
        variable("OIDC_GROUPS_CLAIM", "groups"),
        is_on("OIDC_REUSE_LOGIN"),
        str(ca_file("OIDC_CA_FILE") or ""),
        variable("OIDC_PROXY"),
    )


def _is_safe(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    is_local = parts.scheme == "http" and is_loopback(parts.hostname or "")
    return bool(parts.hostname) and not parts.query and (parts.scheme == "https" or is_local)
