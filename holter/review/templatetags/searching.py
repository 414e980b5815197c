"""For the admin's search box, which knows only the token in the address."""

from django import template
from django.http import HttpRequest

from holter.studies.search_token import search_text_of

register = template.Library()


@register.filter
def searched_in(token: str, request: HttpRequest) -> str:
    return search_text_of(request, token)
