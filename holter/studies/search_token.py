"""Keeps a searched name out of the address, and so out of proxies' logs and browsers' histories.

The address holds the text encrypted, with a key that lasts as long as the login. Nothing is stored.
"""

from base64 import urlsafe_b64encode

from cryptography.fernet import Fernet, InvalidToken
from django.http import HttpRequest
from django.utils.crypto import salted_hmac

LONGEST_SEARCH = 200
_MARK = "~"


def search_token(request: HttpRequest, text: str) -> str:
    return _MARK + _cipher(request).encrypt(text[:LONGEST_SEARCH].encode()).decode()


def search_text_of(request: HttpRequest, token: str) -> str:
    """Empty for another login's token. Text that someone put in the address is taken as it is."""
    if token.startswith(_MARK):
        try:
            token = _cipher(request).decrypt(token.removeprefix(_MARK).encode()).decode()
        except InvalidToken:
            return ""
    return token.replace("\0", "").strip()[:LONGEST_SEARCH]


def _cipher(request: HttpRequest) -> Fernet:
    key = salted_hmac("holter.search", request.session.session_key or "", algorithm="sha256")
    return Fernet(urlsafe_b64encode(key.digest()))
