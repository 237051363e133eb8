"""Small systems that stand in for a large one."""
