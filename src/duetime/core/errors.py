"""The errors that bad input raises."""


class InputError(ValueError):
    """The input or the request cannot be used. The message names the cause."""


class JobError(InputError):
    """One job's data is bad. Readers turn `position` into a row of the file."""

    def __init__(self, position: int, name: str, cause: str) -> None:
        super().__init__(position, name, cause)
        self.position = position

    def __str__(self) -> str:
        return f"job {self.args[1]!r}: {self.args[2]}"
