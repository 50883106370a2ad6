"""The agreement protocol for one robot in the plane. Start at ``robot_law``.

``protocol/`` steps whole batches with numpy, whose overhead would be most of one robot's tick.
These classes run the same sampled laws on plain complex numbers, and
``test/robot/test_agreement.py`` holds them to the same results as the batched ones.
"""
