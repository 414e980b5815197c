"""The WSGI application, for `holter web` or a WSGI server of your own."""

import os

from django.core.wsgi import get_wsgi_application

from holter.operations.request_bodies import with_whole_bodies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "holter.settings")
application = with_whole_bodies(get_wsgi_application())
