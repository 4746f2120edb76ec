"""The messages between add-on and backend (docs/protocol.md). Needs the standard library alone."""
