"""What the compiled code of the equations and of the simulator share."""
