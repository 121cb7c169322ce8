"""The results of `tenth sweep`: kept as they come, summed up with intervals, and plotted."""
