# R's generics for models. Their defaults look for fields by name, and would return NULL or a wrong one.

#' @rdname semicausal_fit
#' @param formula A fit.
#' @param data The data of the fit, if `model.frame()` cannot find them.
#' @export
model.frame.semicausal_fit <- function(formula, data = NULL, ...) {
  check_dots(...)
  fit <- formula
  is_whole <- !is.null(fit[["covariates"]]) && length(Formula::Formula(fit$formula))[2] == 2
  is_timed <- !is.null(fit[["times"]])
  if (is_timed && !is.null(data)) require_data(fit, data, parent.frame())
  is_held <- is_timed || is_whole && is.null(data)
  columns <- if (is_held) held_columns(fit) else reread_columns(fit, data, parent.frame())
  columns$`(weights)` <- fit[["sampling_weights"]]
  frame <- as_frame(columns, length(fit$rows))
  source <- data %||% if (is_whole) fit_data(fit, NULL, parent.frame()) else attr(columns, "source")
  .rowNamesDF(frame, make.names = TRUE) <- if (is.data.frame(source)) attr(source, "row.names")[fit$rows] else fit$rows
  structure(frame, na.action = fit$na.action)
}

held_columns <- function(fit) {
  arm <- fit_arm(fit)
  treatment <- if (is.null(fit$treatment$codes)) arm else fit$treatment$codes[arm]
  outcomes <- if (is.null(fit[["times"]])) {
    names <- fit[["title"]] %||% fit[["outcome"]]
    stats::setNames(lapply(seq_along(names), function(k) point_column(fit$y, k)), names)
  } else {
    stats::setNames(fit[c("duration", "status")], unlist(fit$follow_up[c("time", "status")]))
  }
  c(outcomes, stats::setNames(list(treatment), fit$treatment$name), fit$covariates)
}

reread_columns <- function(fit, data, envir) {
  if (is.null(fit[["formula"]])) abort("This result keeps no formula. Use its fit.", .class = "unsupported")
  source <- data %||% tryCatch(eval(fit$call$data, envir), error = function(e) NULL)
  wanted <- fit_columns(fit)
  source <- if (is.null(fit[["treatment"]])) check_data(source, wanted = wanted) else require_data(fit, data, envir)
  whole <- Formula::as.Formula(fit$formula)
  left <- if (length(fit[["outcome"]]) > 1) outcome_side else protected
  sides <- c(lapply(attr(whole, "lhs"), left), attr(whole, "rhs"))
  parts <- lapply(part_terms(sides, NULL, NULL), evaluate_terms, source, envir, read = bracket_column)
  size <- common_length(parts, source)
  columns <- do.call(c, lapply(parts, as.list))
  columns <- if (size >= max(fit$rows)) as.list(take_rows(columns[!duplicated(names(columns))], fit$rows, size))
  if (is.null(columns) || !has_own_outcome(fit, columns[[1]])) {
    abort("The data of the fit have changed. Pass the original ones in `data`.", .class = "column")
  }
  structure(columns, source = source)
}

has_own_outcome <- function(fit, outcome) UseMethod("has_own_outcome")

has_own_outcome.default <- function(fit, outcome) {
  !is.numeric(outcome) || is.null(fit[["y"]]) || isTRUE(all.equal(as.double(outcome), fit$y[seq_along(outcome)]))
}

#' @rdname semicausal_fit
#' @export
fitted.semicausal_fit <- function(object, ...) {
  check_dots(...)
  stats::naresid(object$na.action, own_outcomes(object))
}

#' @rdname semicausal_fit
#' @export
residuals.semicausal_fit <- function(object, ...) {
  check_dots(...)
  stats::naresid(object$na.action, object$y - own_outcomes(object))
}
