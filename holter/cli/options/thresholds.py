"""`--threshold NAME=VALUE`, for every command that finds episodes."""

import argparse
from dataclasses import asdict

from holter.cli.options.arguments import Parser
from holter.model.thresholds import DEFAULTS, Thresholds, thresholds_from


def add_threshold_option(parser: Parser) -> None:
    defaults = ", ".join(f"{name}={value:g}" for name, value in asdict(DEFAULTS).items())
    text = f"change a limit of the episodes; may be repeated (defaults: {defaults})"
    parser.add_argument("--threshold", type=setting, action="append", metavar="NAME=VALUE", help=text)


def setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} gives no value: write it as in pause_s=3")
    return name.strip().replace("-", "_"), value


def thresholds(options: argparse.Namespace) -> Thresholds:
    return thresholds_from(dict(options.threshold or ()))
