# People in many cells, of which `size` is a covariate of the cell. `other` is a second factor, and `area` holds cells.
level_study <- function(levels = 12, n = 600, seed = 1) {
  withr::with_seed(seed, {
    cell <- sample(rep_len(seq_len(levels), n))
    data <- data.frame(
      x = rnorm(n), z = rnorm(n), cell = factor(cell), other = factor(sample(7, n, TRUE)), area = factor(cell %/% 2),
      size = rnorm(levels)[cell], id = sample(n / 4, n, TRUE), w = runif(n, 0.5, 2), g = factor(sample(3, n, TRUE))
    )
    data$t <- rbinom(n, 1, pnorm(0.3 * data$x + 0.6 * data$z + 0.2 * data$size))
    cbind(data, y = data$t * (1 + data$size / 2) + data$x + data$size + rnorm(n))
  })
}

# Runs `code` with factors held as codes if they have more than `most` levels.
with_dense_levels <- function(most, code) {
  before <- most_dense_levels
  utils::assignInNamespace("most_dense_levels", most, "semicausal")
  on.exit(utils::assignInNamespace("most_dense_levels", before, "semicausal"))
  code
}

# `fun()` must give the same numbers, messages and warnings by the sparse route as by the dense one.
expect_routes_agree <- function(fun, tolerance = 1e-6) {
  both <- lapply(c(4, Inf), function(most) with_dense_levels(most, evaluate_promise(fun())))
  expect_equal(both[[1]]$result, both[[2]]$result, tolerance = tolerance)
  expect_identical(both[[1]][c("warnings", "messages")], both[[2]][c("warnings", "messages")])
}
