#' @rdname bounds
#' @export
bounds.semicausal_bounds <- function(object, newdata = NULL, ...) { # nolint: object_name_linter.
  check_dots(...)
  if (is.null(newdata)) {
    return(object$bounds)
  }
  newdata <- fetch_columns(newdata, all.vars(object[["design"]]$terms), "newdata")
  bounds_matrix(combination_bounds(object$set, new_combinations(object, newdata, parent.frame())), row.names(newdata))
}

# The range over a set of each row of `combinations` times its points.
combination_bounds <- function(set, combinations) {
  cbind(-c(support(set, -combinations)), c(support(set, combinations)))
}

#' @rdname bounds
#' @export
confint.semicausal_bounds <- function(object, parm, level = object$level, newdata = NULL, method = NULL,
                                      threads = NULL, ...) {
  check_dots(...)
  require_inference(object)
  level <- check_level(level)
  methods <- c(object$interval_methods, if (!is_conditional(object)) "imbens_manski")
  method <- check_choice(method %||% object$interval_method, methods, "method")
  ends <- object$intervals
  if (!is.null(newdata)) {
    newdata <- fetch_columns(newdata, all.vars(object[["design"]]$terms), "newdata")
    ends <- bounds_intervals(object, new_combinations(object, newdata, parent.frame()), level, method, runtime(threads))
    rownames(ends) <- row.names(newdata)
  } else if (level != object$level || method != object$interval_method) {
    ends <- bounds_intervals(object, NULL, level, method, runtime(threads))
  }
  if (missing(parm)) ends else ends[match_terms(rownames(ends), parm), , drop = FALSE]
}

# An interval for the bounds of each row of `combinations`, or of each term.
bounds_intervals <- function(fit, combinations, level, method, run) {
  names <- if (is.null(combinations)) rownames(fit$bounds)
  combinations <- combinations %||% diag(nrow(fit$bounds))
  ends <- switch(if (has_units(fit) && method != "inequalities") "units" else method,
    units = unit_intervals(fit, combinations, level, method, run),
    profile = profile_intervals(fit, combinations, level),
    inequalities = combination_bounds(conditional_region(fit$inequalities, level), combinations),
    imbens_manski = if (inherits(fit, "interval_lm")) {
      regression_imbens_manski(fit, combinations, level, run)
    } else {
      compliance_imbens_manski(fit, level)
    },
    bootstrap_intervals(fit, combinations, level, method, run)
  )
  if (!is.null(fit[["cells"]])) ends <- widen_thin(ends, fit, combinations, level)
  if (inherits(fit, "effect_bounds")) ends <- outer_ends(possible_support(c(ends) * c(-1, 1), c(-1, 1), fit))
  matrix(ends, ncol = 2, dimnames = list(names, percent_labels(c(1 - level, 1 + level) / 2)))
}

# Each row's two directions share a critical value.
bootstrap_intervals <- function(fit, combinations, level, method, run) {
  resampling <- fit_resampling(fit, both_ways(combinations))
  sample <- resampling$sample()
  options <- list(method = method, side = "two.sided", draws = fit$draws, seed = fit$seed, run = run, block = 2)
  critical <- apply(as.matrix(resampling$draws(sample, options)), 2, critical_value, level)
  limits <- cpp_support_limits(sample$values, sample$weights, rep(critical, each = 2), method, run)
  outer_ends(guard_limits(limits, resampling, level)[, 2])
}

bootstrap_methods <- c("marked", "euclidean", "wald")

# `usual` are the methods that the caller's signature lists.
bounds_request <- function(call, inference, method, usual, draws, seed, envir = parent.frame()) {
  method <- if (identical(method, usual)) usual[1] else check_choice(method, c(usual, "imbens_manski"))
  request <- inference_request(call, inference, draws, seed, method = method, envir = envir)
  if (!method %in% bootstrap_methods) refuse_arguments(call, "draws", paste0("to `method = \"", method, "\"`"), envir)
  request
}

# `fields` must hold the identified `set`, its `bounds`, the `interval_method` and
# the possible `interval_methods`, and the `heading` and `details` to print.
new_bounds_fit <- function(class, call, method, request, level, run, fields) {
  fit <- structure(
    c(
      list(format = format_version, call = detach_call(call), method = method, level = level, inference = request$kind),
      fields
    ),
    class = c(class, "semicausal_bounds", "semicausal_fit")
  )
  if (request$kind != "none") {
    fit[c("draws", "seed")] <- list(request$draws, stream_seed(request$seed))
    fit$intervals <- bounds_intervals(fit, NULL, level, fit$interval_method, run)
  }
  fit
}

abort_no_point <- function() {
  abort(
    "These effects are only bounded, so there is no point estimate. Use `bounds()` and `confint()`.",
    .class = "unsupported"
  )
}

#' @export
coef.semicausal_bounds <- function(object, ...) abort_no_point()

#' @export
vcov.semicausal_bounds <- function(object, ...) abort_no_point()

#' @export
nobs.semicausal_bounds <- function(object, ...) object$size

#' @export
df.residual.semicausal_bounds <- function(object, ...) {
  as.integer(min(object$size - nrow(object$bounds), usual_df(object)))
}

#' @export
print.semicausal_bounds <- function(x, digits = 4, ...) {
  cat(x$method, "\n", sep = "")
  inference <- if (x$inference == "none") {
    "none"
  } else {
    switch(x$interval_method,
      profile = "profile", imbens_manski = "Imbens and Manski's interval for the parameter",
      inequalities = "moment inequalities, with Bonferroni's correction",
      paste0(x$interval_method, ", ", with_commas(x$draws), " draws", if (isTRUE(x$settings$guarded)) ", Wilson limits")
    )
  }
  print_fields(c(x$heading, Dropped = dropped_label(x), Inference = inference))
  cat("\n")
  print(cbind(x$bounds, x$intervals), digits = digits)
  print_concerns(x)
  invisible(x)
}

#' @export
summary.semicausal_bounds <- function(object, ...) {
  check_dots(...)
  structure(list(fit = object, bounds = cbind(object$bounds, object$intervals)), class = "summary.semicausal_bounds")
}

#' @export
print.summary.semicausal_bounds <- function(x, digits = 4, ...) {
  print(x$fit, digits = digits)
  cat("\n")
  print_fields(x$fit$details)
  invisible(x)
}

#' @rdname bounds
#' @export
tidy.semicausal_bounds <- function(x, conf.int = TRUE, conf.level = x$level, ...) { # nolint: object_name_linter.
  warn_exponentiate(...)
  table <- data.frame(term = rownames(x$bounds), estimate = NA_real_, x$bounds, row.names = NULL)
  if (check_flag(conf.int)) {
    table[c("conf.low", "conf.high")] <- if (x$inference == "none") NA_real_ else confint(x, level = conf.level)
  }
  table
}

#' @export
glance.semicausal_bounds <- function(x, ...) {
  data.frame(
    method = x$method, inference = x$inference, nobs = nobs(x), df.residual = df.residual(x),
    nclusters = cluster_count(x)
  )
}

# modelsummary shows an estimate above its standard error, and gets the bounds and their interval in those places.
#' @exportS3Method modelsummary::tidy_custom
tidy_custom.semicausal_bounds <- function(x, ...) { # nolint: object_name_linter.
  if (!isFALSE(table_exponentiates())) {
    return(NULL)
  }
  span <- function(ends) if (is.null(ends)) "" else sprintf("%.3f to %.3f", ends[, 1], ends[, 2])
  data.frame(term = rownames(x$bounds), estimate = span(x$bounds), std.error = span(x[["intervals"]]))
}

#' @export
plot.semicausal_bounds <- function(x, ...) plot_result(x, ...)
