"""How a formation gets to a goal. Start at ``march``, then ``marcher``.

Planar vectors are complex numbers, in the shared frame.
"""
