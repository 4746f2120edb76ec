"""The backend as the add-on sees it: its environment, its set-up, and requests to it."""
