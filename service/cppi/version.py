"""The release, which decisions and jobs record."""

__version__ = "0.1.0"
