#' Fitted values of a kernel regression
#'
#' @param object A result of [kernel_bw()].
#' @param newdata A data frame of covariates. The default is the rows of the
#'   fit.
#' @param loo Whether to leave each row out of its own fitted value.
#' @inheritParams kernel_bw
#' @param ... Not used.
#' @return A vector of kernel means, with `NA` for rows of `newdata` that have
#'   a missing covariate. A row with no neighbour, or with a category that the
#'   fit did not see, is an error.
#' @examples
#' bw <- kernel_bw(rhc ~ sex + age, data = study_data("rhc"))
#' head(fitted(bw, loo = TRUE))
#' predict(bw, data.frame(sex = "Female", age = c(40, 60, 80)))
#' @export
predict.kernel_bw <- function(object, newdata = NULL, threads = NULL, ...) {
  check_dots(...)
  if (is.null(newdata)) {
    return(fitted(object, threads = threads))
  }
  x <- kernel_matrix(read_newdata(object$terms, newdata, parent.frame()), object)
  predict_model(object, x, with_progress(runtime(threads), "Kernel sums"), pilot = predict_pilot)
}

#' @rdname predict.kernel_bw
#' @export
fitted.kernel_bw <- function(object, loo = FALSE, threads = NULL, ...) {
  check_dots(...)
  run <- with_progress(runtime(threads), "Kernel sums")
  if (!check_flag(loo) && !is.null(object[["pilot"]])) {
    return(stats::naresid(object$na.action, predict_model(object, object$x, run, pilot = predict_pilot)))
  }
  task <- kernel_task(object, object$bandwidth, loo, targets = seq_along(object$y))
  stats::naresid(object$na.action, kernel_means(task, object$y, object$rows, run)$means)
}

#' @export
coef.kernel_bw <- function(object, ...) object$bandwidth

#' @export
nobs.kernel_bw <- function(object, ...) length(object$y)

#' @export
print.kernel_bw <- function(x, digits = 4, ...) {
  print_fields(bandwidth_fields(x)[1:2])
  cat("\nBandwidths:\n")
  print(format_bandwidth(x$bandwidth, digits), quote = FALSE)
  print_concerns(x)
  invisible(x)
}

#' @export
summary.kernel_bw <- function(object, ...) {
  check_dots(...)
  covariates <- data.frame(
    covariate = names(object$kinds), type = object$kinds,
    bandwidth = object$bandwidth,
    smoothed_out = smoothed_out(object$bandwidth, object$kinds), row.names = NULL
  )
  structure(
    list(fields = bandwidth_fields(object), covariates = covariates, concerns = object[["concerns"]]),
    class = "summary.kernel_bw"
  )
}

#' @export
print.summary.kernel_bw <- function(x, digits = 4, ...) {
  print_fields(x$fields)
  cat("\n")
  table <- x$covariates
  table$bandwidth <- format_bandwidth(table$bandwidth, digits)
  table$smoothed_out <- ifelse(table$smoothed_out, "smoothed out", "")
  names(table)[4] <- ""
  print(table, row.names = FALSE)
  print_concerns(x)
  invisible(x)
}

format_bandwidth <- function(bandwidth, digits) {
  vapply(bandwidth, format, "", digits = digits)
}

bandwidth_fields <- function(fit) {
  c(
    `Kernel regression` = paste0(fit$response, fit$among, ", ", with_commas(nobs(fit)), " rows"),
    Criterion = if (is.na(fit$cv)) "not evaluated" else format(fit$cv, digits = 7),
    Dropped = dropped_label(fit),
    kernel_fields(fit),
    Search = search_label(fit$search), `Kernel uses` = used_label(fit),
    Route = if (!is.null(fit$sums)) route_label(fit$sums)
  )
}

kernel_fields <- function(fit) {
  name <- c(gaussian = "Gaussian", epanechnikov = "Epanechnikov")[[fit$kernel]]
  c(
    pilot_field(fit[["pilot"]]),
    Kernel = paste0(name, ", order ", fit$order),
    Trimmed = if (fit$trim > 0) {
      paste(with_commas(nobs(fit) - length(fit$kept)), "rows near the boundary")
    }
  )
}

# The covariates that are not smoothed out.
used_label <- function(fit) {
  used <- names(fit$kinds)[!smoothed_out(fit$bandwidth, fit$kinds)]
  left_out <- fit$search$left_out
  paste0(
    if (length(used) == 0) "no covariate" else toString(used),
    if (length(left_out) > 0) paste0(" (", toString(left_out), " would take too long)")
  )
}

search_label <- function(search) {
  if (is.null(search)) {
    return("none, the bandwidths were given")
  }
  if (search$starts == 0) {
    return("the screen found nothing to smooth")
  }
  paste0(
    if (isTRUE(search$screened)) "screened, then ",
    if (search$converged) "converged" else paste0("did not converge (", search$message, ")"),
    " after ", search$evaluations, " evaluations from ", search$starts,
    if (search$starts == 1) " start" else " starts",
    if (search$subsample) " on a subsample",
    if (!is.null(search[["merged"]])) paste(" on", with_commas(search$merged), "groups of neighbours"),
    if (!is.null(search[["scored"]])) paste(", with", with_commas(search$scored), "rows in the criterion"),
    if (isTRUE(search$undersmoothed)) ", then undersmoothed",
    if (isTRUE(search$widened)) ", then widened to reach the other arm"
  )
}

#' @export
model.frame.kernel_bw <- model.frame.semicausal_fit

#' @export
residuals.kernel_bw <- function(object, ...) stats::naresid(object$na.action, object$y) - fitted(object, ...)

#' @export
update.kernel_bw <- update.semicausal_fit
