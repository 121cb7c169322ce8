"""The readers and writers of users' files: one for each kind."""
