"""The footage's camera, with the footage behind it."""
