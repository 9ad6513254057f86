# A fit keeps only the columns that it used. These find the rest.

# The data of a fit: as given, or else from its call. The second can fail, which gives NULL.
fit_data <- function(fit, data, envir) {
  unwrap <- function(data) check_data(if (is_survey(data)) data$variables else data)
  if (is.null(data)) {
    data <- tryCatch(unwrap(eval(fit$call$data, envir)), error = function(e) NULL)
    return(if (!is.null(data) && isTRUE(holds_outcome(fit, data, envir))) data)
  }
  data <- unwrap(data)
  if (isFALSE(holds_outcome(fit, data, envir)) || is.data.frame(data) && nrow(data) < max(fit$rows)) {
    abort("`data` must be the data of the fit, with the same rows in the same order.", .class = "column")
  }
  data
}

# Whether the data have the fit's outcome in the fit's rows, or NA if they lack that column.
# A design is known by its treatment and covariates instead.
holds_outcome <- function(fit, data, envir) {
  part <- tryCatch(evaluate_terms(outcome_terms(fit), data, envir), error = function(e) NULL)
  if (is.null(part)) {
    return(NA)
  }
  read <- function(part) {
    if (has_outcome(fit$formula)) read_outcome(part) else read_treatment(part, fit$treatment$treated)$treated
  }
  found <- tryCatch(suppressMessages(read(take_rows(part, fit$rows, NROW(part[[1]])))), error = function(e) NULL)
  own <- fit[["y"]] %||% fit$treated
  same <- identical(found, own) || isTRUE(all.equal(found, own))
  same && (has_outcome(fit$formula) || holds_covariates(fit, data))
}

holds_covariates <- function(fit, data) {
  all(vapply(intersect(names(fit$covariates), names(data)), function(name) {
    own <- fit$covariates[[name]]
    found <- unclass(data[[name]])[fit$rows]
    if (is.factor(own)) identical(match(own, own), match(found, found)) else is.matrix(own) || isTRUE(all(own == found))
  }, NA))
}

outcome_terms <- function(fit) {
  stats::terms(one_sided(call("I", if (has_outcome(fit$formula)) fit$formula[[2]] else fit$formula[[2]][[2]])))
}

require_data <- function(fit, data, envir) {
  fit_data(fit, data, envir) %||%
    abort("The data of the fit cannot be found, or have changed. Pass them in `data`.", .class = "column")
}
