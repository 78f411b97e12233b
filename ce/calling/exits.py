"""A user's function that calls `sys.exit()` has failed, and must not end its caller in silence."""

import inspect
import traceback
from collections.abc import Callable
from typing import Any


def without_exit(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call the function. An exit becomes an error, unless a signal's handler asked for it."""
    try:
        return function(*arguments, **keywords)
    except SystemExit as request:
        if _is_from_a_signal(request):
            raise
        raise RuntimeError(f"the function called sys.exit({request.code!r})") from request


def _is_from_a_signal(request: SystemExit) -> bool:
    """Tell whether a signal's handler asked to exit. Python passes it the frame that it stopped."""
    for frame, _ in traceback.walk_tb(request.__traceback__):
        arguments = inspect.getargvalues(frame)
        given = [*arguments.locals.values(), *arguments.locals.get(arguments.varargs or "", ())]
        if frame.f_back and any(value is frame.f_back for value in given):
            return True
    return False
