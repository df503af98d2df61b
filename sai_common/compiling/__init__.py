"""How kernels are compiled, and kept between starts."""
