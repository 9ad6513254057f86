# What keeps the cost of a kernel regression linear in its rows. Every choice here comes from a fixed formula, and so is
# the same on all machines. A `route` that the user names turns them all off.

# The rows that correct a pilot at each point, where summing over all would cost several times as much.
nearest_rows <- 1024L

# A pilot's search merges rows if an evaluation on all of them would take longer than this.
merging_seconds <- 6e-4

# Any other search is scored on `scored_rows` if an evaluation would take longer than this for each row.
thinning_seconds <- 1e-5
scored_rows <- c(plain = 4000, merged = 1000)

economises <- function(model) !is.null(model[["pilot"]]) && model$route == "auto"

# The number of groups into which a pilot's search merges its rows. Their pairs grow at most as the rows do.
merged_size <- function(n) min(n, max(1200, 12 * sqrt(n)), 5000)

# Some `rows` in an order that their values decide.
in_value_order <- function(model, rows) {
  ranks <- model[["ranks"]]
  keys <- if (is.null(ranks)) c(asplit(model$x[rows, , drop = FALSE], 2), list(model$y[rows])) else list(ranks[rows])
  rows[do.call(order, c(unname(keys), method = "radix"))]
}

# How many neighbours the sums of a pilot's correction are to take, or NULL for all.
affordable_neighbours <- function(model, bandwidth) {
  used <- !smoothed_out(bandwidth, model$kinds)
  if (!economises(model) || !any(used) || length(model$y) <= 1.5 * nearest_rows) {
    return(NULL)
  }
  axes <- sum(used & model$kinds == "continuous")
  if (axes >= 3) {
    return(nearest_rows)
  }
  if (axes == sum(used) && model$kernel == "gaussian") {
    return(NULL)
  }
  task <- kernel_task(model, bandwidth, TRUE)
  if (cpp_kernel_seconds(task, 1) > 1.5e-9 * nearest_rows * length(task$targets)) nearest_rows
}

is_worth_thinning <- function(model, seconds) {
  model$route == "auto" && !isTRUE(model[["exact_search"]]) && seconds > thinning_seconds * length(model$y) &&
    length(model$kept) > 2 * scored_rows[["plain"]]
}

# About this `share` of `n` places, by steps of the golden ratio. Equal steps could fall in with a period of the data.
golden_places <- function(n, share) which((seq_len(n) * (sqrt(5) - 1) / 2) %% 1 < share)

# The same model, whose criterion looks at no more than about `count` evenly spread rows. All remain neighbours.
thin_targets <- function(model, count) {
  share <- count / length(model$kept)
  rows <- in_value_order(model, model$kept)
  model$kept <- sort(rows[golden_places(length(rows), share)])
  replace(model, "scored_share", length(model$kept) / length(rows))
}

# The model on which to search near `bandwidth`: itself, or one with a row for each group of neighbours. A group has its
# rows' mean covariates and their summed residuals and scales, so a faint pattern is as plain as in all the rows.
search_model <- function(model, bandwidth, run) {
  n <- length(model$y)
  size <- merged_size(n)
  if (!economises(model) || n < 1.5 * size) {
    return(model)
  }
  task <- kernel_task(model, bandwidth, TRUE, in_value_order(model, seq_len(n)))
  if (n <= search_rows && cpp_kernel_seconds(task, 1, TRUE) <= merging_seconds) {
    return(model)
  }
  kept <- tabulate(model$kept, n)
  strata <- 1L + kept + 2L * as.integer(model[["fold"]] %||% 0L)
  # Groups that were narrow where the bandwidths are would keep the others wide.
  used <- !smoothed_out(bandwidth, model$kinds)
  spreads <- vapply(which(used & model$kinds == "continuous"), function(s) covariate_widths(model, s)[["spread"]], 0)
  task$bandwidth[task$kinds == "continuous"] <- spreads
  groups <- cpp_merge_rows(task, model$y, strata, n / size, run)
  first <- groups$first
  merged <- c(model[c("kinds", "levels", "kernel", "order", "route", "response")], list(
    x = model$x[first, , drop = FALSE], y = groups$values, kept = which(kept[first] > 0), fold = model[["fold"]][first],
    pilot = list(means = numeric(length(first)), scales = groups$scales), ranks = seq_along(first),
    group = groups$of_row, used = used
  ))
  merged$x[, used] <- groups$x
  # Factors with many levels leave many groups.
  is_dear <- length(merged$kept) > max(2 * size, 3 * scored_rows[["merged"]]) &&
    cpp_kernel_seconds(kernel_task(merged, bandwidth, TRUE), 1, TRUE) > 2e-9 * scored_rows[["merged"]] * length(first)
  if (is_dear) thin_targets(merged, scored_rows[["merged"]]) else merged
}

is_merged <- function(model) !is.null(model[["group"]])

# A result of evaluate_bandwidth() on the `merged` rows, with the `means` and `cv` of the model's own, each of which
# takes the correction of its group. `noise` is the share of the groups' criterion that their rows' errors explain.
unmerge <- function(result, merged, model) {
  steps <- result$means / merged$pilot$scales
  scales <- pilot_scales(model$pilot) %||% 1
  result$means <- model$pilot$means + scales * replace(steps, is.na(steps), 0)[merged$group]
  scored <- !is.na(steps)[merged$group]
  weights <- model[["weights"]] %||% 1
  squares <- scored * weights * (model$y - result$means)^2
  result$noise <- sum(weights * squares / merged$pilot$scales[merged$group]) / length(steps) / result$cv
  result$cv <- sum(squares / scales) / sum(scored) * length(model$kept) / length(model$y)
  result
}

# Where groups are too coarse for a pattern, what they miss of it passes for noise and widens the bandwidths. So these
# move as they would for as much less noise, at the rates of Lemma 2.1.
sharpen_bandwidth <- function(result, merged, model) {
  least <- length(merged$y) / length(model$y)
  rescale_bandwidth(result$bandwidth, model, min(1, max(least, result$noise, na.rm = TRUE)))
}

# The best bandwidths for a sample of which the one that `bandwidth` suits is a `share`.
rescale_bandwidth <- function(bandwidth, model, share) {
  relevant <- !smoothed_out(bandwidth, model$kinds)
  continuous <- model$kinds == "continuous"
  rate <- ifelse(continuous, 1, model$order) / (2 * model$order + sum(relevant & continuous))
  bandwidth * share^(rate * relevant)
}
