"""From a wanted velocity to a twist that a robot's base can follow."""
