"""What dev.py runs."""
