"""Motion that fits the character's body: limbs outside it, touches kept, and skin above the floor.

`meshes` and `stand_in` give a `skin`, to which `volumes`, `balls` and `underside` are fitted; together they are a
`shape`. `touches` compares the performer's shape with the character's. `stance` and `arms` make terms for the solver,
each over a `chain` of joints, and `contact` solves them over a `whole_shot` or `frame_by_frame`.

Throughout, a body is scaled to an average person's size, so lengths are that person's metres. The floor is at 0, and
each joint has the axes that it has in SMPL-X's rest pose: X left, Y up and Z forward, in a T with the palms down.
"""
