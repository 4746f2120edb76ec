"""One file for each term, with its equation, its error and its Jacobian. In the equations, p is a point's position."""
