"""The Holter report, as a vector PDF. See docs/guide/report.md."""

from holter.report.document import write_report

__all__ = ["write_report"]
