# Tests that effects are equal across subgroups, and uniform bands along a curve.

# NULL if fewer than two subgroups are `usable`.
test_equal_effects <- function(x, usable, most_df) {
  usable <- usable & is.finite(diag(x$vcov)) & diag(x$vcov) > 0
  slopes <- if (is_ratio(x)) 1 / coef(x)[usable] else rep(1, sum(usable))
  effects <- if (is_ratio(x)) log(coef(x)[usable]) else coef(x)[usable]
  arm <- x$terms$arm[usable]
  if (!anyDuplicated(arm)) {
    return(NULL)
  }
  # Each effect less the mean of those of its arm.
  same <- outer(arm, arm, "==")
  centring <- diag(length(arm)) - same / rowSums(same)
  gaps <- drop(centring %*% effects)
  vcov <- centring %*% (x$vcov[usable, usable] * outer(slopes, slopes)) %*% centring
  df <- x$df[usable]
  test <- if (is_curve(x)) flatness_test(gaps, vcov, df) else wald_test(gaps, vcov, df, most_df)
  structure(c(test, list(data.name = paste(x$outcome, "by", x$by))), class = "htest")
}

# The denominator's degrees of freedom are Welch's for unequal variances, or Hotelling's for
# clusters that the subgroups share, whichever are fewer.
wald_test <- function(gaps, vcov, df, most_df) {
  spectrum <- eigen(vcov, symmetric = TRUE)
  kept <- spectrum$values > 1e-9 * spectrum$values[1]
  rank <- sum(kept)
  statistic <- sum(crossprod(spectrum$vectors[, kept, drop = FALSE], gaps)^2 / spectrum$values[kept]) / rank
  noise <- sum((1 - 1 / length(df))^2 / df)
  welch <- rank * (rank + 2) / (3 * noise)
  hotelling <- max(1, most_df - rank + 1)
  inflation <- if (hotelling < welch) most_df / hotelling else 1 + 2 * (rank - 1) * noise / (rank * (rank + 2))
  parameter <- c(df1 = rank, df2 = min(welch, hotelling))
  list(
    statistic = c(F = statistic / inflation), parameter = parameter,
    p.value = stats::pf(statistic / inflation, rank, parameter[[2]], lower.tail = FALSE),
    method = "Wald test that the effects are equal"
  )
}

flatness_test <- function(gaps, vcov, df) {
  varies <- diag(vcov) > 0
  statistic <- max(-stats::qnorm(stats::pt(-abs(gaps / sqrt(pmax(diag(vcov), 0))), df))[varies], 0)
  list(
    statistic = c(`max |z|` = statistic), p.value = bootstrap_p_value(statistic, normal_maxima(vcov)),
    method = "Test that the curve is flat"
  )
}

# Fixed draws of the largest standardised value among normal variables with this covariance.
normal_maxima <- function(vcov, draws = 9999) {
  varies <- which(diag(vcov) > 0)
  if (length(varies) == 0) {
    return(numeric(draws))
  }
  spectrum <- eigen(stats::cov2cor(vcov[varies, varies, drop = FALSE]), symmetric = TRUE)
  kept <- spectrum$values > 1e-5
  root <- t(spectrum$vectors[, kept, drop = FALSE]) * sqrt(spectrum$values[kept])
  row_maxima(abs(cpp_multiply(matrix(stats::qnorm(cpp_uniforms(draws * sum(kept), 1L, 0L)), draws), root)))
}

# The level at which pointwise intervals hold the whole curve with probability `level`.
band_level <- function(x, level) 1 - 2 * stats::pnorm(-critical_value(normal_maxima(x$vcov), level))
