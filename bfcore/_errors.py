"""What bfcore raises and warns."""


class InputError(ValueError):
    """Bad input. The message names the key, the value and the mend."""


class InfeasibleError(Exception):
    """No design in the range searched meets every target.

    The message names the targets that the nearest design misses, and what it reaches.
    """


class ChapterError(Exception):
    """A chapter, or its rendering, failed for a reason other than bad input."""


class StudyWarning(UserWarning):
    """The result is right, but may not be the one you meant to ask for."""
