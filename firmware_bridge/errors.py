"""The one exception that a user's mistake becomes."""


class InputError(Exception):
    """A wrong file, key or argument. Its text is one line: where, what is wrong, and what to do."""

    def __init__(self, place: object, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place, self.cause, self.remedy = str(place), cause, remedy

    def __str__(self) -> str:
        return " ".join(f"{self.place}: {self.cause}; {self.remedy}".splitlines())
