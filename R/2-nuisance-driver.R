# The one driver of cross-fitting. It draws the folds, fits a list of regressions to them, repeats the split, and
# shares that work among threads and workers.

# How many splits to take, unless the user fixed their number in `repeats`. The seed may move an estimate by a `share`
# of its standard error. Cheap splits, or an estimate that is rough in them, call for more `effort`. The `least`
# number is halved above 50,000 rows.
repeat_rule <- function(repeats = NULL, effort = 1, least = 1, share = 0.2, most = 40) {
  list(repeats = repeats, effort = effort, least = least, share = share, most = most)
}

# The rows that an estimator may fit for its first splits, for reaching its share, and for reaching `loosest_share`.
split_budgets <- c(first = 2000, wanted = 1e4, needed = 4e5)
loosest_share <- 0.3

first_splits <- function(rule, n) {
  ceiling(max(rule$least / (1 + (n > 5e4)), min(5, rule$most, rule$effort * split_budgets[["first"]] / n)))
}

# `ratio` is the variance of one split's estimate over seeds, divided by the variance over samples.
splits_needed <- function(rule, ratio, n) {
  # One split by itself may trim away an arm.
  if (is.na(ratio)) ratio <- Inf
  affordable <- c(rule$effort, 1) * split_budgets[-1] / n
  ceiling(min(rule$most, max(pmin(affordable, ratio / c(rule$share, loosest_share)^2))))
}

# What `combine()` makes of the splits. If that has a `ratio`, splits are added until splits_needed() is content.
# A split has its `number`, each row's `fold`, and the `results` of fit_folds() for each regression. Where it is
# fitted, `use(split, ..., run)` can put something else in its place. `earlier` are the first splits, with NULL for
# the results that are still to be fitted.
cross_fit <- function(regressions, folding, run, rule = repeat_rule(), combine = average_splits, earlier = list(),
                      use = NULL, ...) {
  run <- with_progress(run, "Cross-fitting")
  job <- list(regressions = regressions, folding = folding, earlier = earlier, use = use, arguments = list(...))
  n <- length(folding$strata)
  wanted <- rule$repeats %||% first_splits(rule, n)
  # Whole splits need not go to the workers.
  splits <- if (is.null(use)) Filter(function(split) all(lengths(split$results) > 0), earlier)
  if (length(splits) > 0) job$earlier <- list()
  combined <- NULL
  while (is.null(combined) || length(splits) < wanted) {
    left <- wanted - length(splits)
    watch_splits(regressions, folding, left, run)
    if (left > 0) splits <- c(splits, share_splits(job, length(splits), left, run))
    combined <- combine(splits)
    if (is.null(rule$repeats) && wanted > 1 && !is.null(combined[["ratio"]])) {
      # A ratio from a few splits is rough, so it is measured again before their number grows far.
      wanted <- min(splits_needed(rule, combined$ratio, n), max(3 * wanted, 12))
    }
  }
  combined
}

# Work goes to the workers in the largest parts that keep them all busy: splits, or else the regressions of a split, or
# else the folds of each learner. A split that is put to some `use` is mostly that use.
share_splits <- function(job, done, count, run) {
  if (count < count_workers() && is.null(job$use)) {
    return(run_splits(job, done, 0, count, run))
  }
  do.call(c, in_chunks(run_splits, count, 1, run, job, done))
}

# Splits `done + first + 1` and on. Small ones are fitted together, to keep all threads busy.
run_splits <- function(job, done, first, count, run) {
  size <- max(1, 1e6 %/% (job$folding$folds * length(job$folding$strata)))
  do.call(c, lapply(seq(0, count - 1, by = size), function(start) {
    drawn <- draw_splits(job$folding, done + first + start, min(size, count - start))
    lapply(fit_splits(job$regressions, drawn, run, job$earlier), function(split) {
      count_step(run, "split")
      if (is.null(job$use)) split else do.call(job$use, c(list(split), job$arguments, list(run)), quote = TRUE)
    })
  }))
}

# Only the first split of all keeps its models.
fit_splits <- function(regressions, splits, run, earlier = list()) {
  numbers <- splits$first + seq_len(ncol(splits$fold))
  known <- lapply(seq_along(regressions), function(k) {
    Filter(length, lapply(earlier[numbers], function(split) split$results[[k]]))
  })
  open <- which(lengths(known) < length(numbers))
  job <- list(regressions = regressions[open], done = lengths(known)[open], splits = splits)
  fitted <- if (length(open) < count_workers()) {
    fit_regressions(job, 0, length(open), run)
  } else {
    do.call(c, in_chunks(fit_regressions, length(open), 1, run, job))
  }
  results <- stats::setNames(replace(known, open, Map(c, known[open], fitted)), names(regressions))
  lapply(seq_along(numbers), function(k) {
    own <- lapply(results, function(each) each[[k]][numbers[k] == 1 | names(each[[k]]) != "model"])
    list(number = numbers[k], fold = splits$fold[, k], results = own)
  })
}

# Each of these regressions, on the splits that it has not `done`.
fit_regressions <- function(job, first, count, run) {
  splits <- job$splits
  lapply(first + seq_len(count), function(k) {
    done <- job$done[k]
    fold <- if (done == 0) splits$fold else splits$fold[, -seq_len(done)]
    fit_regression(job$regressions[[k]], new_splits(fold, splits$folds, splits$seed, splits$first + done), run)
  })
}

# Each regression's `fitted` means and `record`, as averages, and its `models` of the first split.
average_splits <- function(splits) {
  average <- function(name) {
    each <- lapply(splits, function(split) lapply(split$results, `[[`, name))
    if (length(each) == 1) each[[1]] else lapply(Reduce(function(a, b) Map(`+`, a, b), each), `/`, length(splits))
  }
  models <- lapply(splits[[1]]$results, `[[`, "model")
  list(fitted = average("fitted"), records = average("record"), models = models, splits = splits)
}
