"""The Holter report, as a vector PDF. See docs/guide/report.md."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from holter.report.document import write_report

__all__ = ["write_report"]


def __getattr__(name: str) -> Any:
    """The review page lists the strips, and should not wait for the drawing to be imported."""
    if name not in __all__:
        raise AttributeError(name)
    from holter.report import document

    return getattr(document, name)
