"""Storing something once, however often a call with an Idempotency-Key is repeated."""

from collections.abc import Callable
from typing import Generic, TypeVar

from pydantic import BaseModel
from pydantic_core import to_json
from sqlalchemy import Connection

from cppi.errors import Conflict, InvalidInput
from cppi.runtime.context import Context
from cppi.store.blobs import digest_of
from cppi.store.idempotency import FirstUse, claim_key, find_key, save_answer

Answer = TypeVar("Answer", bound=BaseModel)
Write = Callable[[Connection], Answer]

LONGEST_KEY = 255


class IdempotentCall(Generic[Answer]):
    """A call that writes, under its caller's key. Without a key it is always the first of its kind.

    Ask for `first_answer` before any slow work, which must hold no lock and store nothing, since two simultaneous
    calls both do it. Then, in one transaction, `claim` the key, write, and `complete`. A call that fails therefore
    leaves its key unused.
    """

    def __init__(self, context: Context, kind: type[Answer], call: object) -> None:
        """`call` is JSON data or models that name the operation and its request."""
        self._context, self._kind = context, kind
        self._sent = None if context.idempotency_key is None else _checked(context.idempotency_key)
        self._key = None if self._sent is None else digest_of(context.caller.identity.encode() + b"\0" + self._sent)
        self._fingerprint = "" if self._key is None else digest_of(to_json(call))
        self._claimed = False

    def first_answer(self) -> Answer | None:
        """What the same call with this key was told before, if there was one."""
        if self._key is None or self._sent is None:
            return None
        with self._context.database.reading() as connection:
            # Release 0.1 stored keys without their caller. Until they expire, those hold for every caller.
            first = find_key(connection, self._key) or find_key(connection, digest_of(self._sent))
        return self._answer_of(first)

    def claim(self, connection: Connection) -> Answer | None:
        """Take the key for this transaction. If another call has taken it, give that one's answer: write nothing."""
        first = None
        if self._key is not None:
            seconds = self._context.settings.idempotency_seconds
            first = claim_key(self._context.database, connection, self._key, self._fingerprint, seconds)
        self._claimed = first is None
        return self._answer_of(first)

    def complete(self, connection: Connection, answer: Answer) -> Answer:
        """Keep the answer for retries, and return it."""
        assert self._claimed
        if self._key is not None:
            save_answer(connection, self._key, answer.model_dump_json())
        return answer

    def _answer_of(self, first: FirstUse | None) -> Answer | None:
        if first is None:
            return None
        if first.fingerprint != self._fingerprint:
            raise Conflict(
                "idempotency_key_reused",
                "This Idempotency-Key was used for another request. Repeat that request unchanged, or send a new key.",
            )
        return self._kind.model_validate_json(first.answer)


def store_once(context: Context, kind: type[Answer], call: object, prepare: Callable[[], Write[Answer]]) -> Answer:
    """The steps of an `IdempotentCall` around `prepare` and the write that it returns."""
    once = IdempotentCall(context, kind, call)
    if first := once.first_answer():
        return first
    write = prepare()
    with context.database.writing() as connection:
        return once.claim(connection) or once.complete(connection, write(connection))


def _checked(key: str) -> bytes:
    if not 0 < len(key) <= LONGEST_KEY:
        raise InvalidInput(
            "invalid_idempotency_key",
            f"The Idempotency-Key has length {len(key)}. Send from 1 to {LONGEST_KEY} bytes, such as a UUID.",
        )
    return key.encode(errors="surrogatepass")
