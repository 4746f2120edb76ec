"""The SMPL-X skeleton, rotations, clips, kinematics and filters. Needs numpy alone."""
