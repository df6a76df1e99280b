"""A message on a socket: one line of JSON, `[kind, total, run, round, records]`."""

import json
from typing import Any

from pydantic import ConfigDict, NonNegativeInt, TypeAdapter, ValidationError

from swaplab.controller.protocols.node import Message, ProtocolError
from swaplab.controller.protocols.programs import MESSAGE_KINDS

MAX_LINE = 2**20
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
_ENVELOPE = TypeAdapter(
    tuple[str, NonNegativeInt, NonNegativeInt, NonNegativeInt, list[Any]], config=_STRICT
)
_KINDS = {
    kind.__name__: (kind, TypeAdapter(tuple[kind, ...], config=_STRICT))  # type: ignore[valid-type]
    for kind in MESSAGE_KINDS
}


def encode(message: Message) -> bytes:
    fields = message.kind.__name__, message.total, message.run, message.round, message.records
    return json.dumps(fields, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def decode(line: bytes) -> Message:
    try:
        name, total, run, round_number, records = _ENVELOPE.validate_json(line)
        if name not in _KINDS:
            raise ProtocolError(f"unknown kind {name[:40]!r}")
        kind, adapter = _KINDS[name]
        # Strict validation takes an array for a tuple only from JSON.
        return Message(kind, adapter.validate_json(json.dumps(records)), total, run, round_number)
    except ValidationError as error:
        raise ProtocolError(error.errors()[0]["msg"]) from None
