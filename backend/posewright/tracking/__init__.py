"""The image networks and their crops: frames in, landmarks out."""
