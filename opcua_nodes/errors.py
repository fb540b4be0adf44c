"""Kept apart, so that catching it loads no cryptography."""


class SecurityError(Exception):
    """A folder, certificate or name that cannot be used. The message is for the user."""
