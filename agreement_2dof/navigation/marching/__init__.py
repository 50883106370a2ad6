"""How a formation marches to a goal. Start at ``march``, and then read ``marcher``.

Planar vectors are complex numbers in the shared frame.
"""
