# Sampling weights, given as a column or as a design of the survey package.

# An argument that may be written in terms of the columns of `data`: a one-sided formula if
# it gives a number for each row, and else its value. `given()` evaluates it as usual.
column_argument <- function(expression, data, envir, given, name) {
  is_coded <- function(name) any(c("na_values", "na_range") %in% names(attributes(get0(name, envir))))
  names <- all.vars(expression)
  in_data <- any(names %in% repair_text(as.character(c(names(data), colnames(data)))))
  from_data <- if (in_data || isTRUE(try(any(vapply(names, is_coded, NA)), silent = TRUE))) {
    tryCatch(evaluate_among(expression, check_data(data), envir), error = identity)
  }
  if (is_number(from_data)) {
    from_data
  } else if (is.atomic(from_data) && !is.null(from_data)) {
    stats::as.formula(call("~", expression), envir)
  } else {
    tryCatch(given(), simpleError = function(e) {
      abort("`{name}` could not be computed: {failure_cause(e, expression, check_data(data), envir)}")
    })
  }
}

# A one-sided formula that evaluates to `values`, in a column that is named after the argument.
values_formula <- function(values, name) {
  name <- paste0("(", name, ")")
  stats::as.formula(call("~", as.name(name)), list2env(stats::setNames(list(values), name), parent = baseenv()))
}

# The `data` as a data frame, the `weights` as a formula, and the `survey` design if there is one.
read_source <- function(data, expression, given, cluster, envir) {
  if (!is_survey(data)) {
    weights <- column_argument(expression, data, envir, given, "weights")
    return(list(data = data, weights = if (is.numeric(weights)) values_formula(weights, "weights") else weights))
  }
  need_package("survey", "A survey design")
  if (!is.null(tryCatch(c(given(), cluster), error = identity))) {
    abort("A survey design brings its own weights and clusters. Leave out `weights` and `cluster`.")
  }
  survey_source(data)
}

# Which of the `rows` of the data have a weight above zero, or a missing one.
weighted_rows <- function(part, rows) {
  weights <- single_column(part, "weights")[rows]
  if (!is.numeric(weights)) {
    abort("The sampling weights `{names(part)}` must be numbers, not {describe(weights)}.", .class = "column")
  }
  negative <- which(weights < 0)
  if (length(negative) > 0) {
    abort(
      "The sampling weights `{names(part)}` are negative in {length(negative)} row{?s} ({listing(rows[negative])}).",
      "A weight is the number of units that a row stands for.",
      .class = "column"
    )
  }
  zero <- which(weights == 0)
  if (length(zero) == length(rows)) abort("The sampling weights `{names(part)}` are all zero.", .class = "column")
  if (length(zero) == 0) {
    return(rows)
  }
  inform("Dropped {length(zero)} row{?s} with a sampling weight of zero.")
  rows[-zero]
}

# Scaled to a mean of 1, or NULL if they are all equal. They are rounded, so that their unit
# cannot tip a learner's choice between two terms.
read_sampling_weights <- function(part) {
  weights <- signif(as.vector(part[[1]] / max(part[[1]]), "double"), 12)
  if (any(weights != 1)) weights / mean(weights)
}

row_weights <- function(study) study[["sampling_weights"]] %||% rep(1, length(study$treated))
