"""Tells a webhook of a failed run. The URL may be a secret, so no message here holds it."""

import os
from collections.abc import Sequence

from prudens.errors import PrudensError
from prudens.inputs.settings import read_operation
from prudens.settings.operation import FROM_ENVIRONMENT
from prudens.workspace import Workspace

TIMEOUT_SECONDS = 10


def report_failure(
    workspace: Workspace, quarter: str, run_id: str, steps: Sequence[str]
) -> str | None:
    """Return what went wrong in telling the webhook of a failed run, or None if nothing did.

    It never raises, because that would hide the run's own failure.

    The run's errors stay out of the message, because they quote cells of the policy file.
    """
    try:
        webhook = read_operation(workspace).failure_webhook
    except (PrudensError, OSError):
        return "No failure webhook was called, because [operation] cannot be read."
    if webhook is None:
        return None
    url = webhook.get_secret_value()
    if url.startswith(FROM_ENVIRONMENT):
        variable = url.removeprefix(FROM_ENVIRONMENT)
        if not (url := os.environ.get(variable, "")):
            return f"The failure webhook was not called, because {variable} is not set."
    where = f" at {', '.join(steps)}" if steps else ""
    text = f"Prudens: {quarter} of {workspace.root.name} failed{where}. See run {run_id}."
    return _post(url, {"text": text, "quarter": quarter, "run_id": run_id, "steps": list(steps)})


def _post(url: str, message: dict[str, str | list[str]]) -> str | None:
    import requests

    try:
        # A redirect would turn the POST into a GET, and the message would be lost unnoticed.
        with requests.post(
            url, json=message, timeout=TIMEOUT_SECONDS, allow_redirects=False, stream=True
        ) as response:
            status = response.status_code
    except requests.Timeout:
        return f"The failure webhook did not answer within {TIMEOUT_SECONDS} s."
    except Exception as error:  # Its text would quote the URL.
        return f"The failure webhook could not be reached ({type(error).__name__})."
    return None if 200 <= status < 300 else f"The failure webhook answered with status {status}."
