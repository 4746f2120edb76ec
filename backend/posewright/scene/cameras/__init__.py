"""How the camera moves within a shot, from the background's corners and the performer's steps."""
