# Notes in the terms what new rows must supply (`inputs`, with their time
# units), and keeps the `constants` that the formula took from its environment, and any `variable_labels`.
remember_inputs <- function(terms, data, envir, n) {
  values <- sapply(all.vars(terms), simplify = FALSE, function(name) {
    if (name %in% names(data)) data[[name]] else get0(name, envir)
  })
  values <- Filter(function(value) is.atomic(value) && !is.null(value), values)
  is_input <- vapply(values, NROW, 0L) == n
  structure(terms,
    inputs = vapply(values[is_input], time_unit, ""), constants = values[!is_input],
    labelled = names(Filter(function(value) !is.null(attr(value, "labels", exact = TRUE)), values)),
    factors_used = lapply(Filter(is.factor, values[is_input & names(values) %in% computed_from(terms)]), `[`, 0),
    variable_labels = unlist(lapply(values, variable_label))
  )
}

# The description that haven, labelled and Hmisc keep with a column.
variable_label <- function(column) {
  label <- attr(column, "label", exact = TRUE)
  if (is.character(label) && length(label) == 1 && isTRUE(nzchar(label, keepNA = TRUE))) repair_text(unname(label))
}

computed_from <- function(terms) unlist(lapply(Filter(is.call, attr(terms, "replay")), all.vars))

# Dates and times become bare numbers, whose meaning depends on this.
time_unit <- function(column) {
  if (inherits(column, "difftime")) {
    return(units(column))
  }
  if (inherits(column, "Date")) "dates" else if (inherits(column, "POSIXt")) "date-times" else "plain values"
}

# The columns of one part for new rows, which may have missing values.
read_newdata <- function(terms, newdata, envir) {
  newdata <- as.data.frame(check_data(newdata, "newdata", all.vars(terms)), optional = TRUE)
  inputs <- attr(terms, "inputs")
  absent <- setdiff(names(inputs), names(newdata))
  if (length(absent) > 0) abort_absent(absent, newdata, "newdata")
  for (name in names(inputs)) {
    if (time_unit(newdata[[name]]) != inputs[[name]]) {
      abort("`{name}` held {inputs[[name]]} in the fit, but now holds {time_unit(newdata[[name]])}.", .class = "column")
    }
  }
  # A term such as as.numeric(grade) depends on all the levels of its factor.
  for (name in names(attr(terms, "factors_used"))) {
    own <- attr(terms, "factors_used")[[name]]
    labels <- as.character(newdata[[name]])
    newdata[[name]] <- factor(labels, union(levels(own), labels[!is.na(labels)]), ordered = is.ordered(own))
  }
  part <- evaluate_terms(terms, newdata, list2env(attr(terms, "constants"), parent = envir), "newdata")
  moving <- names(attr(attr(part, "terms"), "moving"))
  if (length(moving) > 0) {
    abort(
      "{ticked(moving)} depend{cli::qty(length(moving))}{?s/} on the whole sample, and so cannot be computed for",
      "other rows. Make {cli::qty(length(moving))}{?it a column/them columns} of the data, and refit.",
      .class = "formula"
    )
  }
  n <- common_length(list(part), newdata)
  Map(check_finite, part, names(part), list(seq_len(n)))
  as_frame(part, n)
}

# New rows of a fitted design: their `covariates`, and their standardised `x`.
design_rows <- function(design, newdata, envir) {
  part <- read_newdata(design$terms, newdata, envir)
  for (name in names(design$levels)) {
    if (anyNA(part[[name]])) abort("`{name}` is missing or not a number in the new rows.", .class = "missing")
  }
  covariates <- like_covariates(part, design$levels)
  list(covariates = covariates, x = standard_rows(design, design$terms, covariates))
}

# The columns that a design kept, on its `centre` and `scale`. They are sparse if the design's were.
standard_rows <- function(design, terms, covariates) {
  x <- design_matrix(terms, covariates, sparse = TRUE)
  scale_columns(x[, match(names(design$centre), colnames(x)), drop = FALSE], design$centre, design$scale)
}

# New rows as the fit had its covariates, of which the factors had these `levels`.
like_covariates <- function(part, levels) {
  as_frame(Map(function(column, levels, name) {
    if (is.null(levels)) {
      if (!is.numeric(column) && !all(is.na(column))) {
        abort("`{name}` held numbers in the fit, but is now {describe(column)}.", .class = "column")
      }
      return(structure(as.double(column), dim = dim(column), dimnames = dimnames(column)))
    }
    codes <- 1L + as.integer(encode_covariate(column, levels, name))
    structure(replace(codes, is.na(codes), match(missing_level, levels)), levels = levels, class = "factor")
  }, as.list(part)[names(levels)], levels, names(levels)), nrow(part))
}

encode_covariate <- function(column, levels, name) {
  if (is.character(levels)) column <- apply_labels(column)
  if (is.null(levels)) {
    if (!is.numeric(column) && !all(is.na(column))) {
      abort("`{name}` was numeric in the fit, but now has the values {quoted(unique(column), 3)}.", .class = "column")
    }
    return(as.vector(column, "double"))
  }
  codes <- if (is.factor(column)) {
    match(replace(levels(column), is.na(levels(column)), missing_level), recode_text(levels, utf8_text))[column]
  } else {
    match(column, recode_text(levels, utf8_text))
  }
  unseen <- unique(column[is.na(codes) & !is.na(column)])
  if (length(unseen) > 0) {
    abort(
      "`{name}` has values that the fit did not see ({quoted(unseen, 5)}).",
      "It knows {quoted(levels)}.",
      .class = "column"
    )
  }
  codes - 1
}
