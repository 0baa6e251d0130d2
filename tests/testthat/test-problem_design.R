# Columns of every density, so that both storage forms and their pairs occur.
mixed_design <- function(rows, columns, dummies = FALSE) {
  share <- rep(sample(c(0, 0.05, 0.2, 0.6, 1), columns, TRUE), each = rows)
  matrix((runif(rows * columns) < share) * if (dummies) 1 else rnorm(rows * columns), rows)
}

test_that("the Gram matrix is right for every shape, storage form and vector path", {
  skip_if_not_installed("Matrix")
  withr::local_seed(1)
  previous <- set_vector_path("portable")
  withr::defer(set_vector_path(previous))
  for (path in vector_paths()) {
    set_vector_path(path)
    for (shape in list(c(1, 1), c(3, 9), c(64, 5), c(131, 47), c(700, 90))) {
      for (dummies in c(FALSE, TRUE)) {
        x <- mixed_design(shape[1], shape[2], dummies)
        w <- rnorm(shape[1])
        expect_equal(design_gram(x), crossprod(x))
        expect_equal(design_gram(x, w), crossprod(x, w * x))
        sparse <- as_design(Matrix::Matrix(x, sparse = TRUE), "x")
        expect_equal(design_gram(sparse, w), crossprod(x, w * x))
      }
    }
  }
})

test_that("every Matrix class gives the design of its base matrix", {
  skip_if_not_installed("Matrix")
  x <- Matrix::sparseMatrix(c(1, 2, 3, 3), c(1, 2, 1, 3), x = c(2, 3, 4, 5))
  forms <- list(x, methods::as(x, "TsparseMatrix"), methods::as(x, "RsparseMatrix"), x > 2,
                methods::as(x, "nMatrix"), Matrix::crossprod(x), Matrix::tril(x),
                Matrix::Diagonal(3), methods::as(c(2L, 3L, 1L), "pMatrix"),
                Matrix::Matrix(1:6, 3), Matrix::sparseVector(2, 2, 3))
  for (form in forms) {
    plain <- unname(as.matrix(form)) + 0
    expect_equal(design_gram(as_design(form, "x")), crossprod(plain))
    expect_equal(design_gram(as_design(form, "x", transpose = TRUE)), tcrossprod(plain))
    expect_equal(unname(as.matrix(design_matrix(as_design(form, "x")))), plain)
  }
})

test_that("bad entries and damaged indices are refused", {
  skip_if_not_installed("Matrix")
  expect_error(as_design(cbind(1, c(1, NA)), "x"), "x\\[2, 2\\]", class = "tensoropt_input")
  x <- Matrix::sparseMatrix(c(1, 2), c(1, 3), x = c(1, Inf))
  expect_error(as_design(x, "x"), "x\\[2, 3\\]", class = "tensoropt_input")
  design <- as_design(Matrix::sparseMatrix(c(1, 2), c(1, 3), x = 1), "x")
  damages <- list(list(indices = c(0L, 2L)), list(indices = c(-1L, 0L)), list(rows = 0),
                  list(starts = c(0L, 9L, 1L, 2L)), list(starts = c(0L, NA, 1L, 2L)),
                  list(values = 1), list(columns = 4))
  for (damage in damages) {
    expect_error(design_gram(utils::modifyList(design, damage)), class = "tensoropt_input")
  }
})
