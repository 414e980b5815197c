"""The settings of login and access. `holter.settings` takes in every name in `__all__`."""

from datetime import timedelta

from holter import environment
from holter.accounts.provider_configuration import provider_from_environment

__all__ = [
    "ACCESS_APPS",
    "ACCESS_MIDDLEWARE",
    "AUTHENTICATION_BACKENDS",
    "AUTH_PASSWORD_VALIDATORS",
    "AUTH_USER_MODEL",
    "AXES_CLIENT_IP_CALLABLE",
    "AXES_COOLOFF_TIME",
    "AXES_DISABLE_ACCESS_LOG",
    "AXES_ENABLE_ADMIN",
    "AXES_FAILURE_LIMIT",
    "AXES_LOCKOUT_PARAMETERS",
    "AXES_LOCKOUT_TEMPLATE",
    "AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT",
    "AXES_RESET_ON_SUCCESS",
    "AXES_SENSITIVE_PARAMETERS",
    "AXES_USERNAME_CALLABLE",
    "AXES_VERBOSE",
    "CONTENT_SECURITY_POLICY",
    "LOGIN_REDIRECT_URL",
    "LOGIN_URL",
    "LOGOUT_REDIRECT_URL",
    "OIDC_PROVIDER",
    "OTP_TOTP_ISSUER",
    "REQUIRE_CODES",
    "SESSION_COOKIE_AGE",
    "SESSION_EXPIRE_AT_BROWSER_CLOSE",
]

ACCESS_APPS = [
    "holter.accounts",
    "holter.audit",
    "holter.api",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "ninja",
]

# These follow Django's AuthenticationMiddleware.
ACCESS_MIDDLEWARE = [
    "csp.middleware.CSPMiddleware",
    "holter.accounts.middleware.NoStoreMiddleware",
    "holter.accounts.middleware.IdleTimeoutMiddleware",
    "holter.accounts.middleware.LoginRequiredMiddleware",
    "holter.accounts.middleware.RequireCodesMiddleware",
    "axes.middleware.AxesMiddleware",
]

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
_VALIDATION = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_VALIDATION}.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": f"{_VALIDATION}.CommonPasswordValidator"},
    {"NAME": f"{_VALIDATION}.NumericPasswordValidator"},
    {"NAME": f"{_VALIDATION}.UserAttributeSimilarityValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "accounts:login"
LOGIN_REDIRECT_URL = "/"

SESSION_COOKIE_AGE = environment.whole_number("IDLE_MINUTES", default=30, least=1) * 60
SESSION_EXPIRE_AT_BROWSER_CLOSE = True

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# By name and address together: a clinic shares one address, and one typist must not lock out all.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_USERNAME_CALLABLE = "holter.audit.client.typed_name_key"
AXES_CLIENT_IP_CALLABLE = "holter.audit.client.address"
AXES_LOCKOUT_TEMPLATE = "accounts/locked_out.html"
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address"]  # kept out of the log
AXES_DISABLE_ACCESS_LOG = True  # the audit trail has it
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False

OTP_TOTP_ISSUER = "Holter"
REQUIRE_CODES = environment.is_on("REQUIRE_CODES")
OIDC_PROVIDER = provider_from_environment()

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "font-src": ["'self'"],
        "connect-src": ["'self'"],
        "frame-src": ["'self'"],
        "frame-ancestors": ["'self'"],
        "form-action": ["'self'"],
        "base-uri": ["'none'"],
    }
}
