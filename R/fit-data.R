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
holds_outcome <- function(fit, data, envir) {
  part <- tryCatch(evaluate_terms(outcome_terms(fit), data, envir), error = function(e) NULL)
  if (is.null(part)) {
    return(NA)
  }
  y <- tryCatch(suppressMessages(read_outcome(take_rows(part, fit$rows, NROW(part[[1]])))), error = function(e) NULL)
  identical(y, fit$y) || isTRUE(all.equal(y, fit$y))
}

outcome_terms <- function(fit) stats::terms(one_sided(call("I", fit$formula[[2]])))

require_data <- function(fit, data, envir) {
  fit_data(fit, data, envir) %||%
    abort("The data of the fit cannot be found, or have changed. Pass them in `data`.", .class = "column")
}
