"""Finding gains that make a loss least: by Lindauer's gradient descent, or with Optuna."""
