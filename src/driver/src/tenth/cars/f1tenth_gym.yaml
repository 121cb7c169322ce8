# The car of f1tenth_gym, with that simulator's default parameters. See docs/simulators.md.
# Its body, mass, tyre stiffness and motor are those of Tenth's default car.
format: 1
chassis: {tyres_saturate: false}
# The wheels turn at the full rate towards the command of two steps ago.
steering: {delay: 0.02, lag: 0.0}
# The speed loop's gain is 10 a_max / v_max when speeding up, and 10 a_max / -v_min when slowing.
motor: {lag: 0.2103, braking_lag: 0.0526}
# Linear tyres never let go, so these are the limits of the published F1TENTH results.
# The gym's model is unstable in reverse from 0.5 m/s.
limits: {top_speed: 8.0, reverse_speed: 0.4, grip: 7.65, acceleration: 7.65, braking: 7.65}
# The gym scans from the centre of mass, at every step. Tenth takes every fourth, which is quicker.
lidar: {x: 0.17145, rate: 25.0}
control_rate: 25.0
