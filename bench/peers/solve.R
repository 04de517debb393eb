# rsvd::rrpca and irlba, called like the C++ solvers in files.hpp.

read_npy <- function(path) {
  file <- file(path, "rb")
  on.exit(close(file))
  readBin(file, "raw", 8)
  header <- readChar(file, readBin(file, "integer", size = 2, signed = FALSE))
  stopifnot(grepl("'fortran_order': True", header), grepl("<f8", header))
  shape <- as.integer(strsplit(sub(".*\\((.*)\\).*", "\\1", header), ",")[[1]])
  matrix(readBin(file, "double", prod(shape)), shape[1])
}

write_npy <- function(values, path) {
  shape <- paste(dim(as.matrix(values)), collapse = ", ")
  header <- sprintf("%-117s\n", sprintf("{'descr': '<f8', 'fortran_order': True, 'shape': (%s)}", shape))
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(c(as.raw(0x93), charToRaw("NUMPY"), as.raw(c(1, 0, 118, 0)), charToRaw(header)), file)
  writeBin(as.vector(values), file)
}

arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
A <- read_npy(arguments[2])
number <- as.numeric(arguments[4])
if (task == "sparse") {
  A <- Matrix::sparseMatrix(A[-1, 1] + 1, A[-1, 2] + 1, x = A[-1, 3], dims = A[1, 1:2])
}

# R otherwise scans both operands for NaNs before it calls the BLAS.
options(matprod = "blas")
set.seed(1)
if (task == "rpca") {
  seconds <- system.time(fit <- rsvd::rrpca(A, tol = number, maxiter = 100))[["elapsed"]]
  fit <- list(u = fit$L, d = rep(1, ncol(A)), v = diag(ncol(A)))
} else {
  invisible(loadNamespace("irlba"))
  seconds <- system.time(
    fit <- irlba::irlba(A, number, tol = as.numeric(arguments[5]), work = max(2 * number, 40))
  )[["elapsed"]]
}
write_npy(fit$u, file.path(arguments[3], "u.npy"))
write_npy(fit$d, file.path(arguments[3], "s.npy"))
write_npy(fit$v, file.path(arguments[3], "v.npy"))
cat(seconds, "\n")
