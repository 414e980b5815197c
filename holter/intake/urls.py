from django.urls import path

from holter.intake import move_view, transfer_views, upload_views, views

app_name = "intake"
urlpatterns = [
    path("upload/", upload_views.upload, name="upload"),
    path("upload/<uuid:key>/", upload_views.confirm, name="confirm"),
    path("upload/transfers/", transfer_views.begin, name="transfer"),
    path("upload/transfers/<uuid:key>/<int:index>/", transfer_views.piece, name="piece"),
    path("studies/<int:study_id>/supply/", views.supply, name="supply"),
    path("studies/<int:study_id>/move/", move_view.move, name="move"),
    path("demo/", views.demo, name="demo"),
    path("progress/", views.progress, name="progress"),
]
