"""The only code that reaches into numba's workings. The model does not depend on how."""
