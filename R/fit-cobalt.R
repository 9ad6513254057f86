#' @exportS3Method cobalt::bal.tab
bal.tab.semicausal_fit <- function(x, ...) { # nolint: object_name_linter.
  weights <- fit_field(x, "weights") / row_weights(x)
  several <- nlevels(fit_arm(x)) > 2
  compare <- function(...) {
    cobalt::bal.tab(split_matrices(x$covariates), weights = weights, s.weights = x[["sampling_weights"]], ...)
  }
  if (several && x$estimand == "ATC") {
    compare(treat = x$arm, focal = levels(x$arm)[1], ...)
  } else {
    compare(treat = if (several) x$arm else as.integer(x$treated), estimand = sub("ATO", "ATE", x$estimand), ...)
  }
}
