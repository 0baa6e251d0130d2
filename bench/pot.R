# Runs POT, the Python Optimal Transport package, on one thread. It comes from conda-forge where
# micromamba exists, and else from Debian, whose python3-pot is old. TENSOROPT_PEERS names an
# environment that has it already, and TENSOROPT_PYTHON any other Python.
peer_folder <- Sys.getenv("TENSOROPT_PEERS", file.path(getwd(), "build", "peers"))
if (!dir.exists(peer_folder) && nzchar(Sys.which("micromamba"))) {
  system2("micromamba", c("create -y -q -c conda-forge pot r-transport -p", shQuote(peer_folder)))
}
from_conda <- file.exists(file.path(peer_folder, "bin", "python"))
python <- Sys.getenv("TENSOROPT_PYTHON", file.path(if (from_conda) peer_folder else "/usr", "bin",
                                                   "python3"))
cat("POT", system2(python, c("-c", shQuote("import ot; print(ot.__version__)")), stdout = TRUE),
    if (startsWith(python, peer_folder)) "from conda-forge" else "from the system", "\n")

# Runs `script` of this folder. It reads the named `inputs` through exchange.py, and what it writes
# there comes back as a list of vectors.
run_python <- function(script, inputs) {
  folder <- tempfile()
  dir.create(file.path(folder, "in"), recursive = TRUE)
  dir.create(file.path(folder, "out"))
  on.exit(unlink(folder, recursive = TRUE))
  for (name in names(inputs)) {
    shape <- dim(inputs[[name]])
    if (is.null(shape)) shape <- length(inputs[[name]])
    writeBin(as.double(c(length(shape), shape, inputs[[name]])), file.path(folder, "in", name))
  }
  status <- system2(python, c(file.path("bench", script), folder), env = "OPENBLAS_NUM_THREADS=1")
  if (status != 0) stop("Python failed on ", script)
  files <- list.files(file.path(folder, "out"), full.names = TRUE)
  names(files) <- basename(files)
  lapply(files, function(file) readBin(file, "double", file.size(file) / 8))
}
