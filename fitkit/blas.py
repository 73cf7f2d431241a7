"""Keep small matrix products on one core."""

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def single_threaded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Limit BLAS to one thread during a call. On a busy machine its threads slow small products sixfold."""
    # Finding the libraries takes milliseconds. By the first call, those that the function needs are loaded.
    libraries = cache(ThreadpoolController)

    @wraps(function)
    def limited(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with libraries().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited
