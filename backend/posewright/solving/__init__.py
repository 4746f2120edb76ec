"""Landmarks in, SMPL-X motion out."""
