"""Findings: the statements that lead the report. A new one takes a rule, and a line in rules.py."""
