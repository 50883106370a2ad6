"""The product's state machines on a seeded clock and message queue, with no ROS.

`fleet.py` wires them up and watches what must never happen, `faults.py` draws what goes wrong,
and `trial.py` runs one seed from start to agreement. The network and the robots share no code
with the product. `mutants.py` puts known faults back in.
"""
