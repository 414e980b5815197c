"""Django's settings. The environment chooses; docs/running.md lists the variables."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
import django_stubs_ext
import font_roboto

from analysis.errors import InputError
from holter import environment
from holter.accounts.settings import *  # noqa: F403
from holter.accounts.settings import ACCESS_APPS, ACCESS_MIDDLEWARE
from holter.hl7.configuration import listening_from_environment, receiver_from_environment
from holter.webhooks.configuration import webhook_from_environment

django_stubs_ext.monkeypatch()  # lets ModelAdmin[Study] and the like be written

PACKAGE_DIR = Path(__file__).resolve().parent
DATA_DIR = environment.prepared_data_folder()
SECRET_KEY = environment.secret_key(DATA_DIR)
BUCKET = environment.bucket_address()
DEBUG = False

# Where the server is reached
PUBLIC_URL = environment.public_url()
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
ALLOWED_HOSTS += environment.variable("ALLOWED_HOSTS").replace(",", " ").split()
if PUBLIC_URL:
    ALLOWED_HOSTS.append(urlsplit(PUBLIC_URL).netloc.removesuffix(f":{urlsplit(PUBLIC_URL).port}"))
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
BEHIND_HTTPS = PUBLIC_URL.startswith("https:")
if BEHIND_HTTPS:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^health(/web)?$", r"^metrics$"]  # probes come from behind the proxy
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# Database and queue
DATABASES: dict[str, Any]
if _database_url := environment.variable("DATABASE_URL"):
    if urlsplit(_database_url).scheme not in ("postgres", "postgresql"):
        raise InputError("HOLTER_DATABASE_URL must begin with postgresql://. Unset it for SQLite.")
    if not find_spec("psycopg"):
        raise InputError("PostgreSQL needs its driver. Install Holter with the postgres extra.")
    try:
        _database = dj_database_url.parse(_database_url, conn_max_age=60, conn_health_checks=True)
    except ValueError:
        raise InputError(
            "HOLTER_DATABASE_URL cannot be read. Percent-encode any / ? # or @ in its password."
        ) from None
    _database["OPTIONS"] = {"connect_timeout": 5, **(_database.get("OPTIONS") or {})}
    DATABASES = {"default": _database}
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / environment.SQLITE_FILE,
            "CONN_MAX_AGE": 60,
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 30,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON",
            },
        }
    }
# On PostgreSQL; see holter.jobs.database_limits. A worker sets both to its lease.
LOCK_WAIT_S = 45
IDLE_TRANSACTION_S = 300
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
BROKER_URL = environment.broker_url()
LEASE_S = environment.whole_number("LEASE_S", default=30, least=2)
NETWORK_BACKEND = environment.choice("BACKEND", "onnx", "torch")

# Live monitoring
LIVE_STREAMS = environment.whole_number("LIVE_STREAMS", default=100, least=0)
LIVE_PROCESSES = environment.whole_number("LIVE_PROCESSES", default=0, least=0)  # 0: by the cores
LIVE_SILENCE_MINUTES = environment.whole_number("LIVE_SILENCE_MINUTES", default=60, least=1)

# Other systems
WEBHOOK_URL, WEBHOOK_SECRET = webhook_from_environment()
HL7_LISTENING = listening_from_environment()
HL7_RECEIVER = receiver_from_environment()
ORDER_OVERDUE_DAYS = min(environment.whole_number("ORDER_OVERDUE_DAYS", default=7, least=1), 36500)

# Uploads go straight to the data folder's disk, so that keeping one copies nothing.
FILE_UPLOAD_HANDLERS = ["django.core.files.uploadhandler.TemporaryFileUploadHandler"]
FILE_UPLOAD_TEMP_DIR = DATA_DIR / "incoming"
DATA_UPLOAD_MAX_NUMBER_FILES = 500

INSTALLED_APPS = [
    *ACCESS_APPS,
    "holter.studies",
    "holter.jobs",
    "holter.intake",
    "holter.clinic",
    "holter.review",
    "holter.live",
    "holter.orders",
    "holter.outbox",
    "holter.hl7",
    "holter.webhooks",
    "holter.operations",
    "holter.accounts.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "holter.operations.request_errors.BodyMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    *ACCESS_MIDDLEWARE,
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "holter.urls"
TEMPLATE_DIR = PACKAGE_DIR / "templates"  # where a wheel puts them: see setup.py
if not TEMPLATE_DIR.is_dir():
    TEMPLATE_DIR = PACKAGE_DIR.parent / "templates"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATE_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [PACKAGE_DIR / "static", ("fonts", font_roboto.font_directory)]
WHITENOISE_USE_FINDERS = True  # served from the package, so there is no collectstatic step

LANGUAGE_CODE = "en-gb"
CLINIC_TIME_ZONE = environment.time_zone()
# Django refuses here a zone that the system lacks. Such a zone is set in ClinicConfig.ready().
TIME_ZONE = CLINIC_TIME_ZONE if environment.system_has_zone(CLINIC_TIME_ZONE) else ""
USE_I18N = False
USE_TZ = True

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "redacting": {
            "()": "holter.operations.logs.RedactingFormatter",
            "fmt": "%(asctime)s %(levelname)s %(name)s: %(message)s",
        }
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "redacting"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "py.warnings": {"level": "ERROR"},  # a warning may quote a file
        "holter": {"level": "INFO"},
        "workers": {"level": "INFO"},
    },
}
