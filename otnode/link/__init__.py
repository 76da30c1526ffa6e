"""What passes between processes, and how."""
