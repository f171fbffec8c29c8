"""`python -m z4sim_compile` fills the kernel cache. This package has no public names."""
