# The warning that subgroups were made from a fit's own predictions, or from its outcome.
#
# Groups that were cut from some values keep their order. A row's prediction out of fold falls as its own fold's effect
# rises, so such groups differ even when the effect is constant.

# The agreement at which a column is taken as made from some values.
exact_agreement <- 0.99
# An innocent column may be what a fit has learnt, and so come close to its predictions. Groups must match them exactly.
prediction_agreement <- c(groups = 1 - 1e-9, number = 0.9999)
# The learnt effects take time. Unless predict() gave them lately, they are asked for only if a column agrees so far
# with the regressions' difference.
suspect_agreement <- 0.2
compared_rows <- 5000

# A part of each of the last few results of predict() that have a value for every row of their fit.
recent <- new.env(parent = emptyenv())

# Returns the `values`.
note_predictions <- function(fit, values) {
  rows <- if (NROW(values) == nobs(fit)) seq_len(nobs(fit)) else if (NROW(values) >= max(fit$rows)) fit$rows
  if (!is.null(rows)) {
    note <- list(fit = fit$coefficients, values = some_rows(values, rows[spread_rows(nobs(fit), compared_rows)]))
    recent$predictions <- utils::head(c(list(note), recent$predictions), 8)
  }
  values
}

warn_own_groups <- function(fit, parts, columns) {
  rows <- spread_rows(nobs(fit), compared_rows)
  covariates <- take_rows(split_matrices(fit$covariates), rows, nobs(fit))
  inputs <- input_names(list(fit$terms))
  is_plain <- function(name) all(tryCatch(all.vars(str2lang(name)), error = function(e) name) %in% inputs)
  for (name in Filter(Negate(is_plain), setdiff(names(Filter(Negate(is.matrix), columns)), names(fit$covariates)))) {
    origin <- column_origin(fit, parts, rows, covariates, unclass(columns[[name]])[rows])
    if (!is.null(origin)) {
      warn(
        "`{name}` seems to be made from {origin}, so these estimates are biased and their test finds differences that",
        "are not there. Use only what was fixed before the treatment. For groups by the predicted effect, use",
        "`heterogeneity()`.",
        .class = "own_groups"
      )
    }
  }
}

# What the column `x` of these `rows` was made from. NULL if that is nothing suspect, or just one of the `covariates`.
column_origin <- function(fit, parts, rows, covariates, x) {
  follows <- function(values, least) any(apply(as.matrix(values), 2, agreement, x) >= least)
  is_source <- function(own) {
    if (is.factor(own)) all(is_constant_within(match(x, x), cluster_numbers(own))) else follows(own, exact_agreement)
  }
  if (length(unique(x)) < 2 || any(vapply(covariates, is_source, NA))) {
    return(NULL)
  }
  least <- prediction_agreement[[if (is_measured(x)) "number" else "groups"]]
  outcome_origin(fit, rows, covariates, follows) %||% prediction_origin(fit, parts, rows, follows, least)
}

# The outcome, or its change from a covariate.
outcome_origin <- function(fit, rows, covariates, follows) {
  y <- some_rows(fit[["duration"]] %||% fit$y, rows)
  changes <- lapply(utils::head(Filter(is.numeric, as.list(covariates)), 50), function(x) point_column(y, 1) - x)
  status <- as.integer(fit[["status"]][rows])
  outcome_columns <- c(list(y), changes, if (length(status) > 0) list(status, status == 1))
  if (follows(do.call(cbind, outcome_columns), exact_agreement)) {
    "the outcome"
  }
}

prediction_origin <- function(fit, parts, rows, follows, least) {
  means <- some_rows(fit[["conditional_means"]], rows)
  if (is.null(means) || !is.null(parts$no_subgroups)) {
    return(NULL)
  }
  effects <- contrast_influence(means, ncol(means) / nlevels(fit$arm))
  learnt <- function() some_rows(stats::predict(replace(fit, "na.action", list(NULL))), rows)
  noted <- Filter(function(note) identical(note$fit, fit$coefficients), recent$predictions)
  known <- do.call(cbind, c(list(effects), lapply(noted, `[[`, "values")))
  if (follows(known, least) || follows(effects, suspect_agreement) && follows(learnt(), least)) {
    "the fit's own predictions"
  }
}

is_measured <- function(x) is.numeric(x) && length(unique(x)) > 100

# From 0 if the groups in `x` have nothing to do with the order of the `values`, to 1 if they are cut from them.
agreement <- function(values, x) {
  known <- !is.na(values) & !is.na(x)
  values <- values[known]
  x <- x[known]
  if (length(unique(values)) < 2 || length(unique(x)) < 2) {
    return(0)
  }
  if (is_measured(x)) {
    return(stats::cor(rank(values), rank(x))^2)
  }
  # The groups' mean ranks explain the most if the groups do not overlap.
  ranks <- rank(values)
  means <- stats::ave(ranks, match(x, x))
  stats::var(means) / max(stats::var(rank(means)), 1e-300)
}
