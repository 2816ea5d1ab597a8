"""The checks that a policy must pass before it is projected."""

from collections.abc import Iterator

from prudens.policies.book import Book
from prudens.policies.checks.check import PolicyCheck
from prudens.policies.checks.contracts import contract_checks
from prudens.policies.checks.lives import life_checks


def policy_checks(book: Book) -> Iterator[PolicyCheck]:
    """Yield every check on a book's policies, whether or not any row fails it."""
    yield from contract_checks(book)
    yield from life_checks(book)
