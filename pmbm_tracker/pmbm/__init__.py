"""Many objects: the Poisson multi-Bernoulli mixture filter of sections IV to VI. It knows nothing of lidar."""
