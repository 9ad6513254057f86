# Scores and outcome regressions from a learner, and the choice between that and the kernel.

# Arguments that only the kernel and exact cells have.
kernel_arguments <- c("bandwidth", "kernel", "order", "leave_out", "trim")

# The learner that was asked for, "kernel", or NULL to let the data decide.
read_sampled_learner <- function(learner, call, estimator, envir = parent.frame()) {
  if (is.null(learner)) {
    given <- lengths(mget(intersect(kernel_arguments, names(call)), envir)) > 0
    return(if (estimator != "aipw" || any(given)) "kernel")
  }
  if (identical(learner, "kernel")) {
    return(learner)
  }
  if (!is_learner(learner)) {
    abort("`learner` must be a learner, such as `learn_stack()`, or \"kernel\", not {describe(learner)}.")
  }
  if (estimator != "aipw") abort("A `learner` needs `estimator = \"aipw\"`, as the others are biased by its errors.")
  refuse_arguments(call, kernel_arguments, "with a `learner`", envir)
  learner
}

# Five folds need a few rows each, so the smallest samples keep the kernel.
default_sampled_learner <- function(study, sampling, smooth) {
  covariates <- study$covariates[setdiff(names(study$covariates), names(sampling$strata$codes))]
  coding <- kernel_coding(covariates)
  discrete <- coding$kinds != "continuous"
  if (length(discrete) == 0 || min(tabulate(study$arm)) < 10) {
    return("kernel")
  }
  if (!all(discrete) || smooth) {
    return(learn_stack())
  }
  group <- stratum_groups(sampling$strata)[sampling$strata$stratum]
  cells <- combine_codes(c(list(group), asplit(kernel_matrix(covariates, coding), 2)), length(group))
  others <- counterpart_counts(cells, study$treated)[sampled_members(study, sampling$estimand)]
  if (all(others > 0) && !are_thin(others)) "kernel" else learn_stack()
}

sampled_members <- function(study, estimand) in_population(study$treated, estimand) & read_focus(study) > 0

# For each row, the rows of the other arm in its cell.
counterpart_counts <- function(cells, treated) {
  ifelse(treated, tabulate(cells[!treated], max(cells))[cells], tabulate(cells[treated], max(cells))[cells])
}

# The mean of a few rows absorbs their noise, which the variance then misses. Cells are thin if over this `share` of the
# rows have fewer `counterparts` than this.
thin_cells <- c(counterparts = 10, share = 0.1)

are_thin <- function(counts) sum(counts < thin_cells[["counterparts"]]) > thin_cells[["share"]] * length(counts)

# The list of sampled_problem(), with the means that are `learnt` out of fold in place of kernel regressions.
learnt_problem <- function(study, sampling, learner, seed, run) {
  strata <- sampling$strata
  settings <- list(
    estimand = sampling$estimand, folds = 5L, trim = 0, outcome = learner, score = learner, seed = stream_seed(seed),
    remedy = "Use `learner = \"kernel\"`, which needs none."
  )
  crossed <- cross_fit_arms(with_strata_column(study, strata), NULL, settings, run)
  inside <- read_focus(study)[crossed$order] > 0
  treated <- crossed$study$treated[inside]
  if (all(treated) || !any(treated)) abort("`focus` leaves rows of one arm only. Widen it.", .class = "overlap")
  rows <- overlap_rows(crossed$study, crossed$scores, inside, advice = sampled_advice)
  check_extrapolation(rows, sampling$estimand)
  restore <- function(values) in_input_order(values, crossed$order)
  outcomes <- restore(crossed$outcomes)
  list(
    y = study$y, focus = read_focus(study), stratum = strata$stratum, estimand = sampling$estimand, trim = 0,
    cells = integer(), tasks = list(), bandwidth = numeric(), design = numeric(),
    learnt = list(
      score = restore(balanced_scores(crossed, crossed$scores, strata, run)), control = outcomes[, 1],
      treated = outcomes[, 2]
    ),
    record = list(
      label = learner$label, propensity = restore(crossed$scores), learners = crossed$learners,
      splits = splits_label(crossed)
    )
  )
}

# The arms' shares differ between strata, so the learners must know them.
with_strata_column <- function(study, strata) {
  if (all(names(strata$codes) %in% names(study$covariates))) {
    return(study)
  }
  products <- lapply(asplit(design_matrix(study$terms, study$covariates, products = TRUE), 2), as.vector)
  column <- list(`(stratum)` = factor(stratum_groups(strata)[strata$stratum]))
  study$covariates <- as_frame(c(study$covariates, products, column), length(study$y))
  replace(study, "terms", list(NULL))
}

# The scores whose odds give each stratum's rows the weights with which they stand for the other arm. These
# are clipped and calibrated as in effect_aipw(), and add up to the other arm's rows in each stratum.
balanced_scores <- function(crossed, scores, strata, run) {
  treated <- crossed$study$treated
  stratum <- strata$stratum[crossed$order]
  scores <- clip_scores_at(scores, pmax(crossed$rule$clip_floors, 1e-6))
  rescale <- function(odds) odds * (strata$sizes[counterparts(strata)] / c(rowsum(odds, stratum)))[stratum]
  odds <- rescale(ifelse(treated, (1 - scores) / scores, scores / (1 - scores)))
  for (arm in if (crossed$rule$calibrate) unique(!treated[in_population(treated, crossed$rule$estimand)])) {
    own <- treated == arm
    weighting <- list(weights = odds * own, member = as.double(!own))
    odds[own] <- calibrate_weights(weighting, crossed$study$arm, crossed$points, run)[own]
  }
  odds <- rescale(pmax(odds, 1e-6))
  ifelse(treated, 1, odds) / (1 + odds)
}
