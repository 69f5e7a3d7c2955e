"""The user's own simulator. Its code lies apart, as no change in it alters a built-in kernel."""

from whitebox_mpc.external.system import build

__all__ = ["build"]
