"""A deployment in containers: the compose file, the images, and the one-shot services."""
