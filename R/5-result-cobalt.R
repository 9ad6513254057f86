# cobalt::bal.plot() has no methods. It looks for fields of these names, beside `covariates` and `weights`. So `treat`
# repeats a fit's `treated`, which marks the rows, while `treatment` has the names of the column and of its arms.
# cobalt would multiply `weights` by a field `s.weights`, and so count sampling weights twice.
with_cobalt_fields <- function(fit) {
  several <- nlevels(fit$arm) > 2
  fit$treat <- if (several) fit$arm else fit$treated
  if (!several) fit$distance <- fit$propensity
  if (length(fit[["restrictions"]]$further) > 0) fit$covs <- cobalt_covariates(fit)
  fit
}

cobalt_covariates <- function(fit) {
  list2DF(c(split_matrices(fit$covariates), fit[["restrictions"]]$further), length(fit$rows))
}

# As in cobalt's own methods, `weights` are further ones to compare with the fit's.
#' @exportS3Method cobalt::bal.tab
bal.tab.semicausal_fit <- function(x, ..., weights = NULL, estimand = x$estimand) { # nolint: object_name_linter.
  own <- fit_field(x, "weights") / row_weights(x)
  if (!is.null(weights)) own <- data.frame(Fit = own, further_weights(weights, x), check.names = FALSE)
  estimand <- check_choice(toupper(estimand), c("ATE", "ATT", "ATC", "ATO"), "estimand")
  several <- nlevels(fit_arm(x)) > 2
  arguments <- list(
    cobalt_covariates(x), treat = if (several) x$arm else as.integer(x$treated), weights = own,
    s.weights = x[["sampling_weights"]], focal = if (several && estimand == "ATC") levels(x$arm)[1],
    estimand = if (!several || estimand != "ATC") sub("ATO", "ATE", estimand),
    s.d.denom = if (estimand == "ATO") "weighted"
  )
  do.call(cobalt::bal.tab, utils::modifyList(Filter(Negate(is.null), arguments), list(...)))
}

# A named list of weights for the rows of `fit`, from vectors or other fits.
further_weights <- function(weights, fit) {
  if (is.matrix(weights)) weights <- as.data.frame(weights)
  if (!is.list(weights) || inherits(weights, "semicausal_fit")) weights <- list(Other = weights)
  labels <- names(weights) %||% character(length(weights))
  stats::setNames(nm = make.unique(ifelse(nzchar(labels), labels, "Other")), lapply(weights, function(values) {
    if (inherits(values, "semicausal_fit") && identical(values$rows, fit$rows) &&
      (identical(values$treated, fit$treated) || identical(values$treated, !fit$treated))) {
      values <- fit_field(values, "weights") / row_weights(values)
    }
    is_foreign <- is.list(values) && !inherits(values, "semicausal_fit")
    if (is_foreign && is.numeric(values[["weights"]])) values <- values[["weights"]]
    if (length(values) == nobs(fit) + length(fit$na.action) && anyNA(values)) values <- values[!is.na(values)]
    if (!is.numeric(values) || length(values) != nobs(fit)) {
      abort("`weights` must be fits to the same rows, or have a number for each of the {nobs(fit)} rows in use.")
    }
    values
  }))
}
