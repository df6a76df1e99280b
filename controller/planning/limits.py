"""This module annotates the types of stored values with the limits that a reader checks."""

from collections.abc import Callable
from typing import Annotated, Any


class Limits:
    """This annotation gives Pydantic's limits for a stored value, and perhaps a wider type.

    Pydantic's own annotations would make every command import it.
    """

    def __init__(self, wider: type | None = None, **limits: float) -> None:
        self._wider, self._limits = wider, limits

    def __get_pydantic_core_schema__(self, source: Any, schema_of: Callable[[Any], Any]) -> Any:
        return schema_of(self._wider or source) | self._limits


Count = Annotated[int, Limits(ge=0, lt=2**63)]
Share = Annotated[float, Limits(ge=0, le=1)]
