# A fit keeps only the columns that it used. These find the rest.

# The data of a fit: as given, or else from its call. The second can fail, which gives NULL. A lazy table gives
# the columns that are `wanted`, or all for NULL, along with the fit's own, which show whether the rows are the same.
fit_data <- function(fit, data, envir, wanted = character()) {
  if (!is.null(wanted)) wanted <- c(wanted, fit_columns(fit))
  unwrap <- function(data) check_data(if (is_survey(data)) data$variables else data, wanted = wanted)
  if (is.null(data)) {
    data <- tryCatch(unwrap(eval(fit$call$data, envir)), error = function(e) NULL)
    return(if (!is.null(data) && isTRUE(holds_rows(fit, data, envir))) data)
  }
  hint <- order_hint(data)
  data <- unwrap(data)
  if (isFALSE(holds_rows(fit, data, envir)) || is.data.frame(data) && nrow(data) < max(fit$rows)) {
    abort(
      "`data` must be the data of the fit, with the same rows in the same order.",
      "If they have changed, refit with `update()`.{hint}",
      hint = hint,
      .class = "column"
    )
  }
  data
}

fit_columns <- function(fit) {
  codes <- c(list(fit$formula), lapply(fit[["marks"]], `[[`, "code"))
  unlist(lapply(codes, code_names, globalenv()))
}

# The lazy table that a fit's data are, or NULL.
fit_table <- function(fit, data, envir) {
  if (is.null(data) && !is.null(fit$call$data)) data <- tryCatch(eval(fit$call$data, envir), error = function(e) NULL)
  if (is_lazy_table(data)) data
}

order_hint <- function(data) {
  if (!is_lazy_table(data)) {
    return("")
  }
  paste(
    " A lazy table must still be open, and may give its rows in another order each time. Before the fit, sort it by a",
    "key with `dplyr::arrange()`, or fetch it with `dplyr::collect()`."
  )
}

# Whether every column of the fit that the data still have is the same in the fit's rows. It is NA if they lack the
# outcome, or for a design the treatment. Rows that are equal in all these columns can change places without harm.
holds_rows <- function(fit, data, envir) {
  envir <- list2env(as.list(attr(fit[["terms"]], "constants")), parent = envir)
  agrees <- function(variable, is_same) {
    # Another data set in reach may have a variable of the same name.
    if (!is.null(data) && !any(all.vars(variable) %in% names(data)) && !identical(variable, fit$formula[[2]])) {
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
    size >= max(fit$rows) && is_same(take_rows(part, fit$rows, size)[[1]])
  }
  sides <- attr(Formula::as.Formula(fit$formula), "rhs")
  replay <- attr(fit[["terms"]], "replay")
  fixed <- setdiff(names(fit[["covariates"]]), names(attr(fit[["terms"]], "moving")))
  outcomes <- if (!is.null(fit[["y"]])) outcome_codes(fit$formula[[2]])
  if (length(outcomes) > 1 && length(outcomes) != NCOL(fit$y)) outcomes <- list(fit$formula[[2]])
  duration <- fit[["duration"]]
  if (!is.null(duration)) outcomes <- list(duration_code(fit$formula[[2]]))
  found <- c(
    vapply(seq_along(outcomes), function(k) {
      own <- duration %||% if (length(outcomes) > 1) fit$y[, k] else fit$y
      agrees(outcomes[[k]], function(found) are_same_values(own, replace(found, is.na(duration), NA), FALSE))
    }, NA),
    agrees(sides[[1]], function(found) are_same_values(fit_arm(as_taken(fit)), found)),
    if (has_instrument(fit)) agrees(sides[[3]], function(found) are_same_values(fit$arm, found)),
    vapply(fixed, function(name) {
      agrees(replay[[name]], function(found) are_same_values(fit$covariates[[name]], found))
    }, NA),
    vapply(fit[["marks"]], function(own) agrees(own$code, function(found) column_mark(found) == own$mark), NA)
  )
  found[[1]] && all(found, na.rm = TRUE)
}

# Categories may have been given other labels since, and numbers may have been `rescaled`.
are_same_values <- function(own, found, rescaled = TRUE) {
  if (!is.numeric(own) || !is.numeric(found)) {
    return(identical(match(unclass(own), unclass(own)), match(unclass(found), unclass(found))))
  }
  identical(own, found) || isTRUE(all.equal(own, found, check.attributes = FALSE)) ||
    rescaled && identical(rank(own), rank(found))
}

outcome_terms <- function(fit) {
  side <- if (has_outcome(fit$formula)) fit$formula[[2]] else fit$formula[[2]][[2]]
  stats::terms(one_sided(call("I", if (is.null(fit[["times"]])) side else duration_code(side))))
}

require_data <- function(fit, data, envir, wanted = character()) {
  fit_data(fit, data, envir, wanted) %||% abort(lost_data(fit, envir), .class = "column")
}

lost_data <- function(fit, envir) {
  paste0(
    "The data of the fit cannot be found, or have changed. Pass them in `data`, or refit with `update()`.",
    order_hint(fit_table(fit, NULL, envir))
  )
}
