"""What tools are built from: declarations, jobs and results, and cached stages."""
