"""One performer's unbroken runs of frames in a shot, with the cameras that saw them."""
