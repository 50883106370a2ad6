"""The product's state machines on a seeded clock and message queue, with no ROS.

`fleet.py` connects them and checks the safety rules on every tick. `floors.py` draws walls and
obstacles, `faults.py` draws what goes wrong, and `trial.py` runs one seed from start to agreement.
The network, the robots and the floors share no code with the product. `mutants.py` puts known
faults back in.
"""
