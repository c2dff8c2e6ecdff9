"""What each kind of route adds to the flow diagrams."""
