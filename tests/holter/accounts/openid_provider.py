"""A whole OpenID provider on loopback: django-oauth-toolkit, which shares no code with Authlib.

    python openid_provider.py FOLDER

It prints its port. Whoever logs in types their claims, as JSON, in place of a password. The claim
`faults` makes it put wrong claims into their ID token, or sign it with an unpublished key.
"""

import json
import sys
from wsgiref.simple_server import make_server

import django
from django.conf import settings
from django.core.management import call_command
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import include, path
from jwcrypto import jwk, jwt

published, unpublished = (jwk.JWK.generate(kty="RSA", size=2048) for _ in range(2))
settings.configure(
    SECRET_KEY="of a test",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{sys.argv[1]}/db"}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    MIGRATION_MODULES=dict.fromkeys(["auth", "contenttypes", "oauth2_provider"]),
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    SESSION_ENGINE="django.contrib.sessions.backends.cache",
    SESSION_COOKIE_NAME="provider",
    LOGIN_URL="/login",
    OAUTH2_PROVIDER={
        "OIDC_ENABLED": True,
        "OIDC_RSA_PRIVATE_KEY": published.export_to_pem(True, None).decode(),
        "OAUTH2_VALIDATOR_CLASS": f"{__name__}.Validator",
        "SCOPES": {"openid": "", "profile": ""},
    },
)
django.setup()

from django.contrib import auth  # noqa: E402
from oauth2_provider.models import Application  # noqa: E402
from oauth2_provider.oauth2_validators import OAuth2Validator  # noqa: E402

claims_of = {}


class Validator(OAuth2Validator):
    oidc_claim_scope = None

    def get_additional_claims(self, request):
        return claims_of.get(request.user.get_username(), {})

    def finalize_id_token(self, id_token, token, token_handler, request):
        signed = super().finalize_id_token(id_token, token, token_handler, request)
        if not (faults := self.get_additional_claims(request).get("faults")):
            return signed
        sound = jwt.JWT(jwt=signed, key=published)
        wrong = jwt.JWT(header=sound.header, claims=json.loads(sound.claims) | faults)
        wrong.make_signed_token(unpublished if "signature" in faults else published)
        return wrong.serialize()


def log_in(request):
    if request.method == "GET":
        form = "<form method=post><input name=claims><button>Continue</button></form>"
        return HttpResponse(f"<link rel=icon href=data:,>{form}")
    claims = json.loads(request.POST["claims"])
    claims_of[claims["sub"]] = claims
    auth.login(request, auth.get_user_model().objects.get_or_create(username=claims["sub"])[0])
    return HttpResponseRedirect(request.GET["next"])


urlpatterns = [path("login", log_in), path("o/", include("oauth2_provider.urls"))]
call_command("migrate", run_syncdb=True, verbosity=0)
Application.objects.create(
    client_id="holter",
    client_secret="a secret",
    client_type="confidential",
    authorization_grant_type="authorization-code",
    algorithm="RS256",
    skip_authorization=True,
    redirect_uris="http://127.0.0.1/accounts/oidc/callback/",  # on loopback, any port
)
server = make_server("127.0.0.1", 0, get_wsgi_application(), ThreadedWSGIServer, WSGIRequestHandler)
print(server.server_port, flush=True)
server.serve_forever()
