"""The Idempotency-Key header in the API docs. `api.dispatch` passes it to the operation."""

from typing import Any

from cppi.runtime.idempotency import LONGEST_KEY

IDEMPOTENT: dict[str, Any] = {
    "parameters": [
        {
            "name": "Idempotency-Key",
            "in": "header",
            "description": "Repeating a call that stores something, with its key, gives the first answer and stores "
            "nothing. The same key with another request is 409.",
            "schema": {"type": "string", "minLength": 1, "maxLength": LONGEST_KEY},
        }
    ]
}
"""A route's `openapi_extra`."""
