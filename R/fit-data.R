# A fit keeps only the columns that it used. These find the rest.

# The data of a fit: as given, or else from its call. The second can fail, which gives NULL.
fit_data <- function(fit, data, envir) {
  unwrap <- function(data) check_data(if (is_survey(data)) data$variables else data)
  if (is.null(data)) {
    data <- tryCatch(unwrap(eval(fit$call$data, envir)), error = function(e) NULL)
    return(if (!is.null(data) && isTRUE(holds_rows(fit, data, envir))) data)
  }
  data <- unwrap(data)
  if (isFALSE(holds_rows(fit, data, envir)) || is.data.frame(data) && nrow(data) < max(fit$rows)) {
    abort(
      "`data` must be the data of the fit, with the same rows in the same order.",
      "If they have changed, refit with `update()`.",
      .class = "column"
    )
  }
  data
}

# Whether every column of the fit that the data still have is the same in the fit's rows. It is NA if they lack the
# outcome, or for a design the treatment. Rows that are equal in all these columns can change places without harm.
holds_rows <- function(fit, data, envir) {
  envir <- list2env(as.list(attr(fit[["terms"]], "constants")), parent = envir)
  agrees <- function(variable, own) {
    # Another data set in reach may have a variable of the same name.
    if (!is.null(data) && !any(all.vars(variable) %in% names(data)) && !identical(own, fit[["y"]])) {
      return(NA)
    }
    part <- tryCatch(
      suppressWarnings(evaluate_terms(stats::terms(one_sided(call("I", variable))), data, envir)),
      error = function(e) NULL
    )
    if (is.null(part)) {
      return(NA)
    }
    size <- NROW(part[[1]])
    size >= max(fit$rows) && are_same_values(own, take_rows(part, fit$rows, size)[[1]])
  }
  sides <- attr(Formula::as.Formula(fit$formula), "rhs")
  replay <- attr(fit[["terms"]], "replay")
  groups <- Filter(Negate(is.null), unclass(fit)[c("clusters", "blocks")])
  found <- c(
    if (!is.null(fit[["y"]])) agrees(fit$formula[[2]], fit$y), agrees(sides[[1]], fit_arm(fit)),
    unlist(Map(agrees, replay[names(fit[["covariates"]])], fit[["covariates"]])),
    unlist(lapply(groups, function(own) agrees(as.name(own$name), as.character(own$id)))),
    holds_weights(fit, data, envir)
  )
  found[[1]] && all(found, na.rm = TRUE)
}

# Only a column of the data can have been sorted with it.
holds_weights <- function(fit, data, envir) {
  code <- fit$call$weights
  if (is_call_to(code, "~")) code <- code[[2]]
  own <- fit[["sampling_weights"]]
  found <- if (!is.null(own) && any(all.vars(code) %in% names(data))) try_among(code, data, envir)[fit$rows]
  if (is.numeric(found)) are_same_values(own, as.double(found) / mean(as.double(found))) else NA
}

# Categories may have been given other labels since.
are_same_values <- function(own, found) {
  if (is.numeric(own) && is.numeric(found)) {
    return(identical(own, found) || isTRUE(all.equal(own, found, check.attributes = FALSE)))
  }
  identical(match(unclass(own), unclass(own)), match(unclass(found), unclass(found)))
}

outcome_terms <- function(fit) {
  stats::terms(one_sided(call("I", if (has_outcome(fit$formula)) fit$formula[[2]] else fit$formula[[2]][[2]])))
}

require_data <- function(fit, data, envir) {
  fit_data(fit, data, envir) %||%
    abort(lost_data, .class = "column")
}

lost_data <- "The data of the fit cannot be found, or have changed. Pass them in `data`, or refit with `update()`."
