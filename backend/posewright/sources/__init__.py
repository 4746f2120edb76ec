"""Video, cameras, streams and depth recordings as timed frames."""
