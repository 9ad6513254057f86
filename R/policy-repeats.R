# Many random splits, and the bootstrap.

# By default, the seed may move an estimate by this share of its standard error.
seed_share <- 1 / 8

# The splits in `splits`, their median `estimate` and `vcov`, and `seed_sd`, the standard deviation of that over seeds.
repeat_policy_splits <- function(problem, policies, scoring, settings, run) {
  n <- length(problem$s)
  most <- min(400, max(10, 4e6 %/% n))
  wanted <- settings$repeats %||% if (n > 5e4) 4 else 8
  splits <- list()
  while (length(splits) < wanted) {
    done <- length(splits)
    chunks <- in_chunks(policy_splits, wanted - done, 1, run, problem, policies, scoring, settings, done)
    splits <- c(splits, do.call(c, chunks))
    effect <- median_rule(splits)
    effect$seed_sd <- median_error(do.call(rbind, lapply(splits, `[[`, "estimate")))
    if (is.null(settings$repeats)) {
      shares <- effect$seed_sd / sqrt(diag(effect$vcov))
      wanted <- min(most, 3 * length(splits), ceiling(length(splits) * max(shares / seed_share, 0, na.rm = TRUE)^2))
    }
  }
  c(effect, list(splits = splits))
}

policy_splits <- function(problem, policies, scoring, settings, done, first, count, run) {
  lapply(as.integer(done + first) + seq_len(count), function(split) {
    run$progress(split - 1)
    policy_split(split, problem, policies, scoring, settings, without_progress(run))
  })
}

# The standard error of each column's median. A few wild splits do not move a median, so with
# enough splits their spread is that of the central 80%.
median_error <- function(estimates) {
  spread <- function(values) {
    if (length(values) < 20) stats::sd(values) else diff(stats::quantile(values, c(0.1, 0.9), names = FALSE)) / 2.563
  }
  sqrt(pi / 2 / nrow(estimates)) * apply(estimates, 2, spread)
}

# The median rule of Chernozhukov et al. (2018, section 3.4). A median of
# matrices need not be a covariance, so the correlations are those of the mean.
median_rule <- function(splits) {
  estimates <- do.call(cbind, lapply(splits, `[[`, "estimate"))
  estimate <- row_medians(estimates)
  spreads <- lapply(splits, function(split) split$vcov + tcrossprod(split$estimate - estimate))
  pooled <- Reduce(`+`, spreads)
  scale <- sqrt(row_medians(do.call(cbind, lapply(spreads, diag))) / pmax(diag(pooled), 1e-300))
  list(estimate = estimate, vcov = pooled * outer(scale, scale))
}

row_medians <- function(values) if (ncol(values) == 1) values[, 1] else apply(values, 1, stats::median)

# Each draw resamples rows or clusters, learns the score again, and takes one new split.
policy_draws <- function(problem, policies, settings, seed, first, count, run) {
  unit <- problem$cluster %||% seq_along(problem$s)
  do.call(rbind, lapply(as.integer(first) + seq_len(count), function(draw) {
    run$progress(draw - 1 - first)
    # The splits have the streams from 1 up.
    rows <- rep(seq_along(unit), cpp_resample_counts(max(unit), seed, -draw)[unit])
    quiet <- without_progress(run)
    tryCatch(
      suppressMessages(suppressWarnings({
        drawn <- problem_rows(problem, rows, unit)
        scoring <- plan_scores(settings$learner, drawn, policies, quiet)
        if (settings$whole_score) scoring <- with_reference(scoring, drawn, settings, quiet)
        drawn$two_stage <- two_stage(linear_design(drawn))
        policy_split(draw, drawn, policies, scoring, settings, quiet, bare = TRUE)$estimate
      })),
      semicausal_error = function(e) rep(NaN, length(policies) + length(average_names))
    )
  }))
}
