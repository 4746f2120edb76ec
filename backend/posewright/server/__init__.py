"""The backend as the add-on runs it: one process, one client, one request (docs/protocol.md)."""
