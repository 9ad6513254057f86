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

is_survey <- function(data) inherits(data, c("survey.design", "svyrep.design"))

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
  if (!is.data.frame(data$variables)) {
    abort("Two-phase designs and designs in a database are not supported.", .class = "unsupported")
  }
  for (name in intersect(names(data$allprob), names(data$variables))) {
    if (anyNA(plain_values(data$variables[[name]]))) {
      abort("The design takes the missing-value codes of `{name}` as weights. Drop those rows first.",
        .class = "column"
      )
    }
  }
  weights <- design_weights(data)
  own <- c(
    names(data$cluster), names(data$strata), names(data$allprob), colnames(data$fpc$popsize),
    colnames(data$repweights),
    names(Filter(function(x) is.numeric(x) && isTRUE(all.equal(as.vector(x), weights)), data$variables))
  )
  list(
    data = structure(data$variables, design_columns = own), weights = values_formula(weights, "weights"), survey = data
  )
}

design_weights <- function(design) as.vector(unlist(stats::weights(design, "sampling")), "double")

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

# The study with what it needs of its survey `design`, whose first-stage units become its clusters.
with_survey <- function(study, design) {
  if (is.null(design)) {
    return(study)
  }
  df <- survey::degf(if (length(study$rows) < nrow(design$variables)) design[study$rows, ] else design)
  if (df < 10) {
    warn("The survey design has {df} degree{?s} of freedom, so its standard errors are rough.", .class = "clusters")
  }
  if (df < 1) abort("The survey design has too few sampling units for a standard error.", .class = "too_small")
  units <- design[["cluster"]][1]
  id <- if (!is.null(units)) cluster_numbers(label_column(units[[1]], names(units))[study$rows])
  if (anyDuplicated(id) > 0 && fewest_clusters(id, study$arm) >= 10) {
    study$clusters <- list(name = names(units), id = id, count = max(id))
  }
  design$variables <- design$variables[0]
  design$call <- NULL
  # These tables come from model.frame(), whose terms hold the caller's environment.
  for (name in intersect(c("cluster", "strata", "allprob"), names(design))) attr(design[[name]], "terms") <- NULL
  study$survey <- list(design = design, df = df)
  study
}

sampling_label <- function(study) {
  survey <- study[["survey"]]
  if (!is.null(survey)) {
    kind <- if (inherits(survey$design, "svyrep.design")) "replicate weights" else "linearisation"
    paste0("survey design, with ", kind, " and ", with_commas(survey$df), " degrees of freedom")
  } else if (!is.null(study[["sampling_weights"]])) {
    paste("weights from", paste(signif(range(study$sampling_weights), 2), collapse = " to "), "times their mean")
  }
}

refuse_survey_bootstrap <- function(source) {
  if (!is.null(source$survey)) {
    abort(
      "A survey design gives the variance, so there is no bootstrap. For one, give the design replicate weights",
      "with `survey::as.svrepdesign()`.",
      .class = "unsupported"
    )
  }
}
