"""`python -m holter.jit` compiles every kernel that Holter's commands use. `make install` runs it."""

import sys

from holter.errors import HolterError
from holter.jit.workers import compile_listed

try:
    compile_listed()
except HolterError as error:
    sys.exit(f"holter: error: {error}")
