# The F statistic of the excluded instruments in a linear probability model. A
# flexible score may need many instruments or bend them, so it stands in for them.
instrument_strength <- function(problem, scores, link) {
  selection <- problem$selection
  included <- selection$z[, !selection$excluded, drop = FALSE]
  is_glm <- !is.null(link)
  full <- if (is_glm) selection$z else cbind(included, scores)
  unexplained <- function(x) {
    gram <- independent_columns(cpp_gram(x, numeric()))
    explained <- backsolve(gram$root, cpp_cross(x, cbind(problem$s))[gram$kept], transpose = TRUE)
    sum(problem$s) - sum(explained^2)
  }
  left <- unexplained(full)
  strength <- (unexplained(included) - left) / (ncol(full) - ncol(included)) / (left / (nrow(full) - ncol(full)))
  if (!is.null(problem$cluster)) {
    strength <- clustered_strength(problem, included, if (is_glm) full[, selection$excluded] else scores)
  }
  if (!isTRUE(strength >= 10)) {
    warn(
      "The instruments ({ticked(selection$instruments, 5)}) are weak: their first-stage F is",
      "{signif(strength, 3)}, below 10. The estimate then rests on the functional form, and its",
      "interval is unreliable.",
      .class = "weak_instrument"
    )
  }
  strength
}

# The Wald statistic of the excluded terms with clustered errors, over their number.
clustered_strength <- function(problem, included, excluded) {
  others <- qr(included)
  excluded <- qr.resid(others, cbind(excluded))
  s <- qr.resid(others, problem$s)
  spread <- qr(crossprod(cluster_sums(excluded * qr.resid(qr(excluded), s), problem$cluster)))
  moments <- crossprod(excluded, s)
  sum(moments * qr.coef(spread, moments), na.rm = TRUE) / ncol(excluded)
}

# Names the columns of the selection equation that vary within one fold only.
report_vanishing <- function(z, fold) {
  rare <- Filter(function(j) {
    # Outside its fold such a column is constant, so one of these is its usual value.
    usual <- z[match(1:2, fold), j + 1]
    any(vapply(usual, function(value) sum(tabulate(fold[z[, j + 1] != value]) > 0) == 1, NA))
  }, seq_len(ncol(z) - 1))
  if (length(rare) > 0) {
    warn(
      "{ticked(colnames(z)[rare + 1])} {cli::qty(length(rare))}{?is/are} so rare as to vanish from the rows that one",
      "fold's score is fitted to, so that fit cannot learn {?its/their} effect. Merge rare categories.",
      .class = "too_small"
    )
  }
}

# `reach` has a column for each policy, from solve_policy().
report_reach <- function(reach, scores) {
  leaving <- reach["outside", ] > 0.05
  if (any(leaving)) {
    warn(
      "Under {quoted(colnames(reach)[leaving], 3)}, up to {round(100 * max(reach['outside', ]))}% of the new scores",
      "leave the observed range ({signif(min(scores), 3)} to {signif(max(scores), 3)}), by as much as",
      "{signif(max(reach['distance', leaving]), 2)}. The effect there is extrapolated: prefer a smaller policy.",
      .class = "extrapolation"
    )
  }
  faint <- abs(reach["z", ]) < 3
  if (any(faint, na.rm = TRUE)) {
    warn(
      "The net share of people that {quoted(colnames(reach)[which(faint)], 3)} moves is within three",
      "standard errors of zero, so the effect per person moved is unreliable.",
      .class = "weak_instrument"
    )
  }
}
