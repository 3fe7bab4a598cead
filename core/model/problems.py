"""How the maths says that it cannot keep something, or kept it with a catch."""

from dataclasses import dataclass, field

from .kinds import Cause, Kind, Severity


class Refusal(Exception):  # noqa: N818 - an answer, not a fault
    """Why something is left alone, and what the animator can do about it."""

    def __init__(
        self,
        cause: Cause,
        reason: str,
        advice: str,
        action: str | None = None,
        *,
        change: float | None = None,
    ) -> None:
        super().__init__(f"{reason}. {advice}.")
        self.cause, self.reason, self.advice, self.action = cause, reason, advice, action
        self.change = change  # degrees that the scene would have turned, if that was measured

    def within(self, action: str) -> "Refusal":
        reason = f'in "{action}", {self.reason}'
        return Refusal(self.cause, reason, self.advice, action, change=self.change)


@dataclass(frozen=True)
class Note:
    """Something to tell the animator about one track."""

    kind: Kind
    message: str
    start: float | None = None
    end: float | None = None
    severity: Severity = "note"
    change: float | None = field(default=None, kw_only=True)  # degrees that the motion moved
    advice: str | None = field(default=None, kw_only=True)
    remedy: str | None = field(default=None, kw_only=True)  # see `options.remedies`


def keyed_mode() -> Refusal:
    return Refusal("keyed_mode", "its rotation mode is keyed", "Convert it to one mode")


def locked_curves() -> Refusal:
    return Refusal("locked", "its curves are locked", "Unlock them in the channel list")
