"""The frames that are solved together: a whole shot, the parts of a long one, the newest, or those of a fix."""
