"""This package writes, reads and resumes the files that swaplab stores."""
