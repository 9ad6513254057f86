# The argument `by`: subgroups, or the bins of a number along which a curve is smoothed.

# Up to 50 bins with about equal shares of the population. Their `normal_ranks` undo
# any skewness. The curve is `shown` where the population surrounds it.
curve_bins <- function(x, name, rows, parts) {
  check_finite(x, name, rows)
  used <- mean_over_points(parts$member + parts$weights) > 0
  member <- mean_over_points(parts$member)
  if (anyNA(x[used])) inform("The curve leaves out {sum(is.na(x[used]))} row{?s} in which `{name}` is missing.")
  x <- replace(as.double(x), !used, NA)
  cuts <- bin_limits(x, member)
  if (length(cuts) < 5) {
    abort(
      "`{name}` has too few common values for a curve. Make subgroups with `cut()` or `factor()`.",
      .class = "column"
    )
  }
  group <- findInterval(x, cuts, left.open = TRUE) + 1L
  sums <- group_sums(member * cbind(1, x), group, length(cuts) + 1)
  ends <- cumsum(sums[, 1]) / sum(sums[, 1])
  starts <- c(0, utils::head(ends, -1))
  list(
    group = group, size = nrow(sums), at = sums[, 2] / sums[, 1],
    normal_ranks = stats::qnorm((starts + ends) / 2), shown = ends > 0.045 & starts < 0.955
  )
}

# The upper limits of all bins but the last. A heap of one value gets a bin to itself.
bin_limits <- function(x, member) {
  rows <- which(member > 0 & !is.na(x))
  if (length(rows) == 0) {
    return(numeric())
  }
  rows <- rows[order(x[rows], method = "radix")]
  sorted <- x[rows]
  shares <- cumsum(member[rows]) / sum(member[rows])
  count <- min(50, max(12, sum(member[rows])^2 / sum(member[rows]^2) / 20 + 1e-6) %/% 1)
  cuts <- unique(sorted[1 + findInterval(seq_len(count - 1) / count - 1e-9, shares)])
  below <- findInterval(cuts, sorted, left.open = TRUE)
  is_heap <- shares[findInterval(cuts, sorted)] - c(0, shares)[below + 1] > 1 / count + 1e-9
  setdiff(sort(c(cuts, sorted[below[is_heap]])), max(sorted))
}

group_smoother <- function(totals) {
  smoother <- diag(1 / pmax(totals, 1e-300), length(totals))
  smoother[totals <= 0, ] <- NA
  smoother
}

# A local polynomial with Gaussian weights.
curve_smoother <- function(at, bandwidth, degree) {
  function(totals) {
    t(vapply(at, function(position) {
      u <- pmin(pmax((at - position) / bandwidth, -40), 40)
      basis <- outer(u, 0:degree, "^")
      weighted <- basis * exp(-u^2 / 2)
      gram <- crossprod(weighted, basis * totals)
      if (rcond(gram) < 1e-10) rep(NA_real_, length(at)) else solve(gram, t(weighted))[1, ]
    }, at))
  }
}

# Three quarters of the bandwidth in normal ranks that is best for a local line. A local parabola
# then has a bias of a smaller order than its standard error. The criterion is Mallows' on the
# bins' totals of `influence`, with a heavier penalty so that the choice follows the noise less.
choose_bandwidth <- function(by, member, influence) {
  sums <- group_sums(cbind(member, influence, influence^2), by$group, by$size)
  totals <- sums[, 1 + seq_len(ncol(influence)), drop = FALSE]
  # One bin's own variance is too noisy to divide by.
  near <- exp(-outer(seq_len(by$size), seq_len(by$size), "-")^2 / 8)
  counts <- tabulate(by$group, by$size)
  variances <- counts * near %*% sums[, -seq_len(1 + ncol(influence)), drop = FALSE] / drop(near %*% counts)
  # Every position needs three others within reach.
  reach <- apply(abs(outer(by$normal_ranks[by$shown], by$normal_ranks, "-")), 1, function(gaps) sort(gaps)[4])
  candidates <- unique(pmax(0.5 * 0.75^(0:6), max(reach) / 4))
  losses <- vapply(candidates, function(bandwidth) {
    hat <- (sums[, 1] * curve_smoother(by$normal_ranks, bandwidth, 1)(sums[, 1]))[by$shown, , drop = FALSE]
    errors <- (totals[by$shown, , drop = FALSE] - hat %*% totals)^2 / pmax(variances[by$shown, , drop = FALSE], 1e-300)
    sum(errors) + 3 * ncol(influence) * sum(diag(hat[, by$shown, drop = FALSE]))
  }, 0)
  0.75 * candidates[[which.min(replace(losses, is.na(losses), Inf))]]
}
