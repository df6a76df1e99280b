"""All that a page may ask for. Links and nodes go by their position in the topology."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, TypeAdapter


class _Action(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


class SetElement(_Action):
    action: Literal["fail", "restore"]
    kind: Literal["link", "node"]
    index: NonNegativeInt


class RestoreAll(_Action):
    action: Literal["restore_all"]


class Watch(_Action):
    action: Literal["watch"]
    source: NonNegativeInt
    target: NonNegativeInt


class Hold(_Action):
    action: Literal["hold"]
    held: bool


class Configure(_Action):
    action: Literal["configure"]
    tree: str
    objective: str
    scheme: str


Action = SetElement | RestoreAll | Watch | Hold | Configure
ACTIONS: TypeAdapter[Action] = TypeAdapter(Annotated[Action, Field(discriminator="action")])
