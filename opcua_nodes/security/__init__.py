"""Certificates, the trust list and users, kept in one folder."""

from opcua_nodes.security.folder import Credentials, SecurityFolder

__all__ = ["Credentials", "SecurityFolder"]
