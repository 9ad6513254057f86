# Tests that effects are equal across subgroups, or along a curve.

# NULL if fewer than two subgroups are `usable`.
test_equal_effects <- function(x, usable, most_df) {
  usable <- usable & is.finite(diag(x$vcov)) & diag(x$vcov) > 0
  slopes <- if (is_ratio(x)) 1 / coef(x)[usable] else rep(1, sum(usable))
  effects <- if (is_ratio(x)) log(coef(x)[usable]) else coef(x)[usable]
  arm <- paste(match(x$terms[["outcome"]], x$outcome), x$terms$arm)[usable]
  if (!anyDuplicated(arm)) {
    return(NULL)
  }
  # Each effect less the mean of those of its arm and outcome.
  same <- outer(arm, arm, "==")
  centring <- diag(length(arm)) - same / rowSums(same)
  gaps <- drop(centring %*% effects)
  vcov <- centring %*% (x$vcov[usable, usable] * outer(slopes, slopes)) %*% centring
  df <- x$df[usable]
  test <- if (is_curve(x)) flatness_test(gaps, vcov, df) else wald_test(gaps, vcov, df, most_df)
  test$method <- test$method %||% "Wald test that the effects are equal"
  structure(c(test, list(data.name = paste(toString(x$outcome), "by", x$by))), class = "htest")
}

flatness_test <- function(gaps, vcov, df) {
  varies <- diag(vcov) > 0
  statistic <- max(-stats::qnorm(stats::pt(-abs(gaps / sqrt(pmax(diag(vcov), 0))), df))[varies], 0)
  list(
    statistic = c(`max |z|` = statistic), p.value = bootstrap_p_value(statistic, normal_maxima(vcov)),
    method = "Test that the curve is flat"
  )
}
