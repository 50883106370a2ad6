"""How robots get to a meeting place past walls, furniture and each other. Start at ``guidance``.

Planar vectors are complex numbers, in the shared frame.
"""
