"""What perception hands to the scene solve, and the files that keep it. No pictures, and no network."""
