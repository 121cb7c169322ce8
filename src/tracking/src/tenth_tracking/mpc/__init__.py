"""Model-predictive steering: the plan that keeps the modelled car nearest to the trajectory.

The model is `tenth_core.car_model`, with tyres that slip and level off, and load that shifts as
the speed controller brakes. The unknowns are the changes of steering over the next steps, within
the servo's rate and reach. They are found by iterative LQR.
"""

from tenth_tracking.mpc.controller import Mpc, MpcGains

__all__ = ["Mpc", "MpcGains"]
