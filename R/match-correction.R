# Models of the outcome, and the bias that they find in matches, weights and subclasses.

# The `kind` of correction that `bias_correct` asks for, with any `learner` and its `seed`. Only matching has a `linear`
# one.
read_correction <- function(call, bias_correct, seed, linear = FALSE, envir = parent.frame()) {
  if (is_learner(bias_correct)) {
    refuse_arguments(call, "bootstrap", "when `bias_correct` is a learner", envir)
    return(list(kind = "learnt", learner = bias_correct, seed = stream_seed(seed)))
  }
  if (!isFALSE(bias_correct) && !(linear && isTRUE(bias_correct))) {
    abort("`bias_correct` must be {flags} or a learner such as `learn_stack()`, not {describe(bias_correct)}.",
      flags = if (linear) "TRUE, FALSE" else "FALSE"
    )
  }
  list(kind = if (bias_correct) "linear" else "none")
}

correction_label <- function(correction, effect) {
  if (correction$kind == "learnt") paste0("by the learner \"", correction$learner$label, "\"; ", effect$splits)
}

# The bias of each arm's mean, were the outcomes these `fitted` ones, which have a column for each arm.
arm_biases <- function(scored, effect, fitted) colSums(bias_terms(scored, effect, fitted))

bias_terms <- function(scored, effect, fitted) {
  (effect$weights * cbind(!scored$treated, scored$treated) - effect$member) * fitted / sum(effect$member)
}

# In each arm, the linear regression of the outcome on what was matched, among the matches and weighted by how often
# each is used (Abadie and Imbens 2011). The fitted values have no intercepts, which the matches balance.
gap_fits <- function(scored, effect) {
  limits <- scored$restrictions
  by_points <- on_covariates(scored$scheme)
  x <- cbind(if (by_points) scored$z[, -1] else scored$scores, limits$values)
  id <- cluster_numbers(replace(limits$stratum, is.na(limits$stratum), 0L))
  vapply(c(FALSE, TRUE), function(arm) {
    own <- scored$treated == arm & !is.na(limits$stratum)
    uses <- pmax(effect$weights - effect$member, 0) * own
    if (sum(uses) == 0 || !by_points && diff(range(scored$scores[uses > 0])) == 0) {
      return(0 * uses)
    }
    # A stratum may have one match, and few matches fit many slopes badly. The arm's other rows then count too.
    needs_rows <- if (by_points) limits$exact || sum(uses > 0) < matches_per_slope * ncol(x) else is_restricted(limits)
    counts <- uses + needs_rows * own
    columns <- cbind(x, scored$y)
    columns <- columns - (rowsum(columns * counts, id) / pmax(c(rowsum(counts, id)), 1e-300))[id, , drop = FALSE]
    # What rounding leaves of a column that is constant in each stratum must get no slope.
    columns[, colSums(columns^2 * counts) <= 1e-20 * colSums(columns^2)] <- 0
    centred <- columns[, seq_len(ncol(x)), drop = FALSE]
    drop(centred %*% least_squares(centred, columns[, ncol(columns)], counts))
  }, scored$y)
}

matches_per_slope <- 5

# The `effect` with the outcomes that are `fitted` under each arm, and those of a `rough` model, as far as its
# correction, its bootstrap or its check needs them.
with_outcomes <- function(effect, study, scored, request, run) {
  is_learnt <- request$correction$kind == "learnt"
  needs_rough <- is_checked(request) || !is_learnt && request$kind == "bootstrap" && on_covariates(scored$scheme)
  rough <- if (needs_rough) rough_outcomes(study, scored, run)
  own <- if (is_learnt) correcting_outcomes(study, scored, effect, request$correction, run) else list(fitted = rough)
  c(effect, own, list(rough = rough))
}

# The regression of the outcome for the sorted `study`. It also sees the columns that only a caliper names.
outcome_regression <- function(study, scored, learner, run, most = Inf) {
  values <- scored$restrictions$values
  further <- setdiff(colnames(values), c("", names(study$covariates)))
  covariates <- as_frame(c(study$covariates, as.data.frame(values)[further]), length(study$rows))
  terms <- if (length(further) == 0) study$terms
  coding <- new_coding(list(learner), covariates, terms)
  task <- study_task(study, study$y, study$outcome, with_arm(code_points(coding, covariates), study$arm), coding)
  known <- which(!is.na(study$y))
  rows <- lapply(split(known, study$arm[known]), function(own) own[spread_rows(length(own), most)])
  new_regression(learner, task, run, unlist(rows, use.names = FALSE))
}

# The rows of each arm that a rough model learns from. With fewer than `fewest_rough_rows` in all, it is the arms'
# means.
rough_rows <- function(covariates) min(1000 + 250 * covariates, 5000)
fewest_rough_rows <- 20
rough_folds <- 5L

# One split of the default learner, under a seed of its own, so that the user's seed and random numbers play no part.
rough_outcomes <- function(study, scored, run) {
  study <- sort_study(study, scored$order)
  known <- !is.na(study$y)
  if (sum(known) < fewest_rough_rows) {
    return(matrix(tapply(scored$y[known], study$arm[known], mean), length(known), 2, byrow = TRUE))
  }
  # A few clusters cannot fill the folds.
  units <- lapply(split((fold_units(study) %||% seq_along(known))[known], study$arm[known]), unique)
  if (min(lengths(units)) < rough_folds) study$clusters <- NULL
  regression <- outcome_regression(study, scored, learn_stack(), run, rough_rows(length(study$covariates)))
  splits <- draw_splits(study_folding(study, rough_folds, 1L))
  fit_splits(list(regression), splits, without_progress(run))[[1]]$results[[1]]$fitted - scored$origin
}

# The `fitted` outcomes of a `correction`, cross-fitted as in effect_aipw(), and a description of the `splits`.
correcting_outcomes <- function(study, scored, effect, correction, run) {
  study <- sort_study(study, scored$order)
  check_split_sizes(study, list(folds = 5L), "Leave out `bias_correct`.")
  folding <- study_folding(study, 5L, correction$seed)
  regressions <- list(outcome = outcome_regression(study, scored, correction$learner, run))
  rule <- repeat_rule(least = 2)
  first <- c(cross_fit(regressions, folding, run, rule), list(regressions = regressions))
  first <- with_guides(first, scored$scores, folding, run)
  means_of <- function(fitted) {
    weighted_arm_means(scored$y, scored$arm, effect$member, effect$weights, fitted$outcome - scored$origin)
  }
  combine <- function(splits) with_seed_noise(splits, means_of, study)
  average <- cross_fit(first$regressions, folding, run, rule, combine, first$splits)
  list(fitted = average$fitted$outcome - scored$origin, splits = splits_label(c(average, folding)))
}

# An estimate without an interval has nothing to judge a bias by. A correction by the check's own learner leaves none
# to find.
is_checked <- function(request) {
  request$check && request$kind != "none" && !identical(request$correction[["learner"]], learn_stack())
}
