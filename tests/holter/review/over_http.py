"""What the dashboard's script does, against a running server, as the user of `server.api`."""


def edit(server, study_id, **action):
    """The session must be logged in: `server.submit("/accounts/login/", ...)`."""
    revision = server.get(f"/studies/{study_id}/state").json()["revision"]
    headers = {"X-CSRFToken": server.api.cookies["csrftoken"]}
    body = {"revision": revision, "action": action}
    done = server.post(f"/studies/{study_id}/edits", json=body, headers=headers)
    assert done.ok, done.text


def sign(server, study_id):
    """Accepts what must be decided on first. The file must name the study's patient, or nobody."""
    while due := server.get(f"/studies/{study_id}/events?kind=due").json()["events"]:
        event = {name: due[0][name] for name in ("kind", "start_s", "end_s")}
        edit(server, study_id, command="accept", event=event)
    edit(server, study_id, command="sign", keep_conclusion=True)
