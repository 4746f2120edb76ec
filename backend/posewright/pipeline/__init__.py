"""The steps joined up: whole-clip capture and its causal form."""
