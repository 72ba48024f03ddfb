"""Storing something once, however often a call with an Idempotency-Key is repeated."""

from collections.abc import Callable
from typing import TypeVar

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


def store_once(context: Context, kind: type[Answer], call: object, prepare: Callable[[], Write[Answer]]) -> Answer:
    """Run `prepare`, and then the write that it returns, in one transaction with the context's key.

    `call` is JSON data or models that name the operation and its request. A key that was used for the same call gives
    the first answer instead. A call that fails leaves its key unused. Slow work belongs in `prepare`, which holds no
    lock and must store nothing, since two simultaneous calls both run it.
    """
    database = context.database
    if context.idempotency_key is None:
        write = prepare()
        with database.writing() as connection:
            return write(connection)

    key, fingerprint = _digest(context.idempotency_key), digest_of(to_json(call))
    with database.reading() as connection:
        first = find_key(connection, key)
    if first is None:
        write = prepare()
        with database.writing() as connection:
            first = claim_key(database, connection, key, fingerprint, context.settings.idempotency_seconds)
            if first is None:
                answer = write(connection)
                save_answer(connection, key, answer.model_dump_json())
                return answer
    return _first_answer(first, fingerprint, kind)


def _digest(key: str) -> str:
    if not 0 < len(key) <= LONGEST_KEY:
        raise InvalidInput(
            "invalid_idempotency_key",
            f"The Idempotency-Key has length {len(key)}. Send from 1 to {LONGEST_KEY} bytes, such as a UUID.",
        )
    return digest_of(key.encode(errors="surrogatepass"))


def _first_answer(first: FirstUse, fingerprint: str, kind: type[Answer]) -> Answer:
    if first.fingerprint != fingerprint:
        raise Conflict(
            "idempotency_key_reused",
            "This Idempotency-Key was used for another request. Repeat that request unchanged, or send a new key.",
        )
    return kind.model_validate_json(first.answer)
