"""`report.html`: a run to play back in a browser, in one file that needs no network."""
