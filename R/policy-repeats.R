# Many random splits, and the bootstrap.

# The `splits`, their median `estimate` and `vcov`, and `seed_sd`, the standard deviation of that over seeds. A split
# costs a few hundredths of a stack's, so the seed may move an estimate by only an eighth of its standard error.
repeat_policy_splits <- function(system, policies, scoring, settings, run) {
  combine <- function(splits) {
    effect <- median_rule(splits)
    seed_sd <- median_error(do.call(rbind, lapply(splits, `[[`, "estimate")))
    ratio <- length(splits) * max(seed_sd^2 / diag(effect$vcov), 0, na.rm = TRUE)
    c(effect, list(seed_sd = seed_sd, ratio = ratio, splits = splits))
  }
  rule <- repeat_rule(settings$repeats, effort = 400, least = 8, share = 1 / 8, most = 400)
  cross_fit(
    split_regressions(scoring, system, settings), c(system$folding, settings[c("folds", "seed")]), run, rule, combine,
    scoring[["splits"]], policy_split, system, policies, scoring, settings
  )
}

# The standard error of each column's median. A few wild splits do not move a median, so with
# enough splits their spread is that of the central 80%, which spans 2.563 normal standard deviations.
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
policy_draws <- function(system, policies, settings, seed, first, count, run) {
  unit <- system$cluster %||% seq_along(system$s)
  do.call(rbind, lapply(as.integer(first) + seq_len(count), function(draw) {
    run$progress(draw - 1 - first)
    # The splits have the streams from 1 up.
    rows <- rep(seq_along(unit), cpp_resample_counts(max(unit), seed, -draw)[unit])
    quiet <- without_progress(run)
    tryCatch(
      suppressMessages(suppressWarnings({
        drawn <- system_rows(system, rows, unit)
        scoring <- plan_scores(settings$learner, drawn, policies, quiet)
        if (settings$whole_score) scoring <- with_reference(scoring, drawn, settings, quiet)
        drawn$two_stage <- two_stage(linear_design(drawn))
        split <- one_split(draw, scoring, drawn, settings, quiet)
        policy_split(split, drawn, policies, scoring, settings, quiet, bare = TRUE)$estimate
      })),
      semicausal_error = function(e) rep(NaN, length(policies) + length(average_names))
    )
  }))
}
