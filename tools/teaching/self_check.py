"""Checking an answer without showing the right one. The short lab carries a copy of this file."""

from hashlib import sha256

EXPECTED: dict[str, tuple[int | None, str]] = {}
"""For each question, the decimals that count, and the digest of the right answer."""


def digest(question: str, answer: object, decimals: int | None) -> str:
    """Return a fingerprint of an answer, from which it cannot be read."""
    text = str(answer).strip().lower() if decimals is None else f"{float(answer):.{decimals}f}"
    return sha256(f"{question}={text}".encode()).hexdigest()[:12]


def check(**answers: object) -> None:
    """Say which of these answers are right."""
    for question, answer in answers.items():
        decimals, right = EXPECTED[question]
        try:
            verdict = "right" if digest(question, answer, decimals) == right else "not right yet"
        except (TypeError, ValueError):
            verdict = "this should be one number"
        print(f"{question}: {'no answer yet' if answer is ... else verdict}")
