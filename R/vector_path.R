# The instruction sets that this processor runs, narrowest first.
vector_paths <- function() .Call(C_vector_path, list())$supported

# Selects one of them and returns the one selected before.
set_vector_path <- function(path) .Call(C_vector_path, list(select = path))$previous

# TENSOROPT_VECTOR_PATH lets the whole test suite run on a narrower path.
