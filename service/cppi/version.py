"""The release, which decisions and jobs record."""

__version__ = "0.2.0"
