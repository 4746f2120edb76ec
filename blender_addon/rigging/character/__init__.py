"""Reading a character: its armature, face and skin, what is stored on it, and the mannequin."""
