"""Evidence in, SMPL-X motion and cameras out. No pictures."""
