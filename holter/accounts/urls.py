from django.contrib.auth.views import LogoutView
from django.urls import path

from holter.accounts import provider_login, views
from holter.accounts.middleware import ward

app_name = "accounts"
urlpatterns = [
    path("", views.account, name="account"),
    path("login/", views.LogIn.as_view(), name="login"),
    path("oidc/", provider_login.begin, name="provider_login"),
    path("oidc/callback/", provider_login.callback, name="provider_callback"),
    path("logout/", ward(LogoutView.as_view()), name="logout"),
    path("setup/<str:secret>/", views.set_up, name="setup"),
    path("password/", views.change_password, name="password"),
    path("codes/", views.switch_codes, name="codes"),
    path("tokens/new/", views.new_token, name="new_token"),
    path("tokens/<int:token_id>/revoke/", views.revoke_token, name="revoke_token"),
    path("still-logged-in/", views.still_logged_in, name="still_logged_in"),
    path("still-on-ward/", views.still_on_ward, name="still_on_ward"),
    path("still-working/", views.still_working, name="still_working"),
]
