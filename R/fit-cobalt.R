#' @exportS3Method cobalt::bal.tab
bal.tab.semicausal_fit <- function(x, ...) { # nolint: object_name_linter.
  weights <- fit_field(x, "weights")
  cobalt::bal.tab(
    split_matrices(x$covariates), treat = as.integer(x$treated), weights = weights, estimand = x$estimand, ...
  )
}
