# mice and modelsummary read a result through tidy(), and take its estimates to be on a scale where errors are
# symmetric and no effect is 0. They get the table that makes their arithmetic right.

# The tidy() `table` of `x`, as the caller needs it. Only mice passes `parametric = TRUE`.
for_caller <- function(table, x, ..., parametric = FALSE) {
  if (isTRUE(parametric)) {
    return(pooling_table(table, x))
  }
  exponentiates <- is_ratio(x) && table_exponentiates()
  if (isFALSE(exponentiates)) table else log_table(table, relabel = is.na(exponentiates))
}

# Rubin's rules use the standard error alone. Where that is rough, it becomes the one whose interval holds the result's.
pooling_table <- function(table, x) {
  used <- inverted_tests(x)$rough
  link <- if (is_ratio(x)) log else identity
  if (is_ratio(x)) table <- log_table(table, relabel = TRUE)
  if (any(used)) {
    margins <- row_maxima(abs(link(interval_ends(x, x$level)) - table$estimate))
    # At an atom the error is zero, by which Rubin's rules cannot divide.
    table$std.error[used] <- pmax(margins / stats::qt((1 + x$level) / 2, reference_df(x)), 1e-50)[used]
  }
  unbounded <- is.infinite(table$estimate) | is.infinite(table$std.error)
  if (any(unbounded)) {
    warn(
      "{quoted(table$term[unbounded])} cannot be pooled, because {reason}",
      reason = if (is.null(x[["inverted"]])) {
        "an arm has no events in one imputation. Pool the difference instead."
      } else {
        "its interval is infinite in one imputation."
      },
      .class = "ratio"
    )
    table[unbounded, c("estimate", "std.error")] <- NA
  }
  table
}

log_table <- function(table, relabel) {
  table$std.error <- table$std.error / table$estimate
  ends <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
  table[ends] <- log(table[ends])
  if (relabel) table$term <- sub("^((odds )?ratio)$", "log \\1", table$term)
  table
}

# Whether modelsummary is asking, and will take the exponential of the answer. It does not pass that argument on, so
# this reads it from the call. On a parallel worker the call is out of reach, which gives NA.
table_exponentiates <- function() {
  frames <- if (isNamespaceLoaded("modelsummary")) {
    Filter(function(frame) identical(topenv(frame), asNamespace("modelsummary")), rev(sys.frames()))
  }
  holding <- function(...) Find(function(frame) all(c(...) %in% names(frame)), frames)
  # The loop over the models of a table has the number of this one in `i`.
  model <- holding("i", "j")$i
  asked <- holding("exponentiate")$exponentiate
  if (is.null(asked)) {
    return(if (is.null(model)) FALSE else NA)
  }
  as.logical(asked)[if (length(unique(asked)) == 1) 1 else model %||% NA_integer_]
}

# modelsummary prints every digit of a figure that it does not know. These get the three decimals of its estimates.
#' @exportS3Method modelsummary::glance_custom
glance_custom.semicausal_fit <- function(x, ...) { # nolint: object_name_linter.
  table <- glance(x)
  own <- intersect(c("control.mean", "adjusted.control.mean", "first.stage.F", "share.compliers"), names(table))
  if (length(own) > 0) round(table[own], 3)
}
