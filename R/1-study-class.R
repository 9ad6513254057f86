# The frame of `outcome ~ treatment | covariates`, as the estimators take it.
# The dots are the `extras` of read_frame(). Of these, `cluster`, `blocks` and `weights` are
# read here. The others, and any further part of the formula, come back raw in
# `extras`. `supports` is the caller's row of the `capabilities`.
# A `survey` is the design that `data` and `weights` came from. `attrition` and `target` are those arguments.
# The response of a `timed` study is that of read_follow_up(). An `instrumented` one is described in R/1-study-uptake.R,
# and `offered` is that argument.
read_study <- function(formula, data, subset, na_action, treated, ...,
                       usage = "outcome ~ treatment | covariates", supports = capabilities$effect_kernel,
                       control = NULL, survey = NULL, attrition = "drop", target = "population", timed = FALSE,
                       instrumented = FALSE, offered = NULL) {
  formula <- plain_formula(formula)
  swapped <- if (instrumented) swap_instrument(formula, data)
  if (instrumented) formula <- swapped$formula
  blind <- !has_outcome(formula) && is.call(formula[[2]]) && identical(formula[[2]][[1]], quote(`|`))
  if (blind && (timed || !isTRUE(supports$means))) require_support(supports, "design", "A formula without an outcome")
  if (blind) usage <- "~ treatment | covariates"
  passable <- if (isTRUE(supports$missing)) 3
  if (blind && attrition == "model") abort("`attrition` does not apply to a formula without an outcome. Leave it out.")
  frame <- read_frame(formula, data, subset, na_action, usage, c(list(...), swapped["uptake"]), passable,
    arms = 2 - blind, keeps_gaps = attrition == "model", timed = timed
  )
  if (blind) check_design(frame$parts[[1]], supports)
  check_distinct_roles(frame, 2 - blind)
  if (instrumented) check_instrument(frame)
  frame <- without_lacking_blocks(frame)
  if (blind) frame[c("parts", "terms")] <- lapply(frame[c("parts", "terms")], append, list(NULL), after = 0)
  uptake <- if (instrumented) read_uptake(frame, treated, control, offered)
  arms <- uptake$instrument %||% read_treatment(frame$parts[[2]], treated, most = supports$arms, control = control)
  is_read <- names(frame$parts) %in% c("cluster", "blocks", "weights", "uptake")
  further <- setdiff(seq_along(frame$parts)[-(1:3)], which(is_read))
  response <- if (timed) {
    read_follow_up(frame$parts[[1]], frame$rows, frame$coding)
  } else if (!blind) {
    read_response(frame$parts[[1]], Formula::as.Formula(formula)[[2]], supports)
  }
  study <- list(
    y = response$y,
    arm = arms$arm,
    treated = arms$treated,
    covariates = read_covariates(frame$parts[[3]]),
    outcome = response$outcome,
    treatment = arms$labels,
    terms = frame$terms[[3]],
    formula = frame$formula,
    rows = frame$rows,
    na.action = frame$na.action
  )
  cluster <- frame$parts[["cluster"]]
  weights <- frame$parts[["weights"]]
  instruments <- if (length(Formula::Formula(frame$formula))[2] == 3) frame$parts[[4]]
  study <- c(study, Filter(Negate(is.null), list(
    clusters = if (!is.null(cluster)) read_clusters(cluster, study, instruments),
    sampling_weights = if (!is.null(weights)) read_sampling_weights(weights),
    extras = if (length(further) > 0) list(parts = frame$parts[further], terms = frame$terms[further]),
    attrition = if (attrition == "model") attrition, target = if (target == "sample") target,
    enrolled = read_enrolled(frame, study, uptake$treatment$arm),
    status = response[["status"]], follow_up = response[["follow_up"]]
  )))
  if (!is.null(frame$parts[["blocks"]])) study$blocks <- read_blocks(frame$parts$blocks, study)
  study$marks <- extra_marks(frame)
  study$dropped <- frame[["dropped"]]
  study$lacking <- frame[["lacking"]]
  study$variable_labels <- unlist(lapply(unname(frame$terms), attr, "variable_labels"))
  check_observed(study)
  warn_study_slips(study, weights, data)
  study <- with_survey(study, survey)
  if (instrumented) {
    study <- with_uptake(study, uptake$treatment, swapped$uptake[[2]])
    check_observed(as_taken(study))
  }
  study
}

# For each column that an argument such as `cluster` named, its `code` and a `mark` of the order of its values.
# A later call can tell by these whether the data have been sorted.
extra_marks <- function(frame) {
  extras <- which(nzchar(names(frame$parts)))
  unname(do.call(c, unname(Map(function(part, terms) {
    Map(function(code, column) list(code = code, mark = column_mark(column)), attr(terms, "replay"), part)
  }, frame$parts[extras], frame$terms[extras]))))
}

# A whole number, which other labels for the same categories do not change.
column_mark <- function(column) {
  values <- as.vector(unclass(column))
  is_label <- !is.numeric(values) || all(values == round(values), na.rm = TRUE)
  steps <- if (is_label) match(values, values) %% 1009 else as.double(diff(values) > 0)
  sum(steps * (seq_along(steps) %% 1013)^2, na.rm = TRUE)
}

# Stops unless the function can do without an outcome, and for as many arms as this `part` has.
check_design <- function(part, supports) {
  arms <- length(unique(single_column(part, "treatment")))
  if (arms %in% 3:most_arms) {
    abort(
      "`{names(part)}` has {arms} arms, and no function compares more than two without an outcome. Give the outcome to",
      "{called(functions_with('arms'))}, or use `subset` to choose two arms in {called(functions_with('design'))}.",
      .class = c("treatment", "unsupported")
    )
  }
  require_support(supports, "design", "A formula without an outcome")
}

# The fields of a study that its fit keeps.
kept_fields <- function(study) study[!names(study) %in% c("extras", "enrolled", "recorded")]

# The same study with its rows in another order.
sort_study <- function(study, order, run = NULL) {
  by_row <- c("y", "arm", "recorded", "treated", "taken", "rows", "sampling_weights", "status", "duration")
  for (name in intersect(by_row, names(study))) study[[name]] <- some_rows(study[[name]], order)
  study$covariates <- study_covariates(study, order, run)
  study$borrowed <- NULL
  for (name in intersect(c("clusters", "blocks"), names(study))) study[[name]]$id <- study[[name]]$id[order]
  study
}

# A sorted study that keeps no copy of the `covariates`, of which it has these `rows`. Its own have no rows left.
with_borrowed_covariates <- function(study, covariates, rows) {
  study$covariates <- take_rows(covariates, integer(), nrow(covariates))
  c(study, list(borrowed = list(covariates = covariates, rows = rows)))
}

# The covariates of all the `rows` of a study, or of some.
study_covariates <- function(study, rows = NULL, run = NULL) {
  borrowed <- study[["borrowed"]]
  covariates <- borrowed$covariates %||% study$covariates
  if (!is.null(borrowed)) rows <- if (is.null(rows)) borrowed$rows else borrowed$rows[rows]
  if (is.null(rows)) covariates else take_rows(covariates, rows, nrow(covariates), run)
}
