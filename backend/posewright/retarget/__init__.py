"""From a clip to the bones of any humanoid rig, and back. Needs numpy alone.

`mapping` says which bone is which joint. `body` measures the mapped bones, `posing` and `foot_lock` move them in
the world, `controls` says which bones carry that motion, and `channels` makes their local values. `bake` and `live`
run these over a whole clip or frame by frame. `loop` closes a cycle, and `join` starts one motion from another's end.
"""
