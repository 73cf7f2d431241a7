from fitkit.data.measurement import error_bars

__all__ = ["error_bars"]
