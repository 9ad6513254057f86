# Each row's chance that its outcome is at most a threshold.
#
# A learner for each threshold would be slow, and would have few events in the tails. So the learner sums up the
# covariates in three indexes, for the outcome's rank in its arm and for its being in either tail. Each threshold then
# needs only a logit on these.

index_shares <- c(0.2, 0.8)
# The logits are fitted to at most this many rows of a cell, with this penalty on their standardised slopes.
threshold_rows <- 2e4
threshold_ridge <- 0.5

# The study whose outcomes are the targets of the indexes. Only the ranks of the `recorded` outcome matter.
index_study <- function(study) {
  ranks <- function(ties) {
    stats::ave(study$y, as_taken(study)$arm, FUN = function(y) (rank(y, "keep", ties) - 0.5) / sum(!is.na(y)))
  }
  lowest <- ranks("min")
  targets <- cbind(stats::qnorm(ranks("average")), outer(lowest, index_shares, "<=") + 0)
  names <- c(study$outcome, paste(study$outcome, c("in its lowest fifth", "below its top fifth")))
  # An atom can fill a tail, or both.
  kept <- !duplicated(asplit(targets, 2)) & c(TRUE, colSums(targets[, -1] == 0, na.rm = TRUE) > 0)
  study$recorded <- study$y
  replace(study, c("y", "outcome"), list(if (sum(kept) > 1) targets[, kept] else targets[, 1], names[kept]))
}

# For each of outcome_cells(), the columns of its logits. `fitted` has the targets' means in each cell.
threshold_designs <- function(study, fitted) {
  cell <- outcome_cells(study)
  lapply(seq_len(nlevels(cell)), function(k) {
    means <- fitted[, seq(k, ncol(fitted), nlevels(cell)), drop = FALSE]
    own <- as.integer(cell) == k
    z <- cbind(means[, 1], stats::qlogis(pmin(pmax(means[, -1, drop = FALSE], 1e-3), 1 - 1e-3)))
    # An index that hardly varies is only the noise of the folds.
    scales <- apply(z[own, , drop = FALSE], 2, stats::sd)
    z <- scale(z, colMeans(z[own, , drop = FALSE]), pmax(scales, 0.3))
    cbind(1, z[, which(scales > 1e-8), drop = FALSE], deparse.level = 0)
  })
}

# Each row's chance of being at most each of the `thresholds`, which has a column for each arm of the treatment. There
# is a matrix for each cell.
threshold_chances <- function(study, designs, thresholds, run) {
  cell <- as.integer(outcome_cells(study))
  Map(function(z, k, arm) {
    rows <- which(cell == k & !is.na(study$y))
    if (length(rows) > threshold_rows) rows <- rows[order(study$y[rows], z[rows, ncol(z)])]
    rows <- rows[spread_rows(length(rows), threshold_rows)]
    weights <- row_weights(study)[rows]
    sample <- list(rows = rows, y = study$y[rows], weights = weights / mean(weights))
    cpp_fit_thresholds(z, sample, thresholds[, arm], threshold_ridge, run)
  }, designs, seq_along(designs), cell_arms(study))
}
