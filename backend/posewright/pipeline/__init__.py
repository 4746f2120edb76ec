"""The stages joined up: whole-clip capture and its causal form."""
