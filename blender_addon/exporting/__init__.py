"""Writing a character and its animations to a file.

Nothing here plays, shows or selects the user's objects. A copy of the character performs each animation in a scratch
scene (`double`), which gives a game skeleton and its samples (`figure`). The files are written from those.
"""
