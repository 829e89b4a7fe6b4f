"""Expected errors. Each message is one sentence for the user."""


class FoveateError(Exception):
    """Something expected went wrong (exit status 1)."""


class InputError(FoveateError, ValueError):
    """A bad argument, setting, file or source (exit status 2)."""


class IllegalPlan(InputError):
    """The sensor cannot read this plan; `rule` names the rule that it breaks."""

    def __init__(self, rule: str, reason: str) -> None:
        super().__init__(f"The plan breaks the rule '{rule}': {reason}.")
        self.rule = rule
        self.reason = reason


class EndOfSource(Exception):
    """The source has no more frames."""


class NoFrameYet(Exception):
    """A live source had nothing new within a short wait; read again.

    `offline` is true once the source has given the connection up and is trying to get it back.
    """

    def __init__(self, offline: bool = False) -> None:
        super().__init__("The source is offline." if offline else "The source has no new frame yet.")
        self.offline = offline
