# Statements about several estimates at once: uniform bands and joint tests.

# Fixed draws of the largest standardised value among normal variables with this covariance. Directions with
# under the `least` variance are left out.
normal_maxima <- function(vcov, draws = 9999, least = 1e-5) {
  varies <- which(diag(vcov) > 0)
  if (length(varies) == 0) {
    return(numeric(draws))
  }
  spectrum <- eigen(stats::cov2cor(vcov[varies, varies, drop = FALSE]), symmetric = TRUE)
  kept <- spectrum$values > least
  root <- t(spectrum$vectors[, kept, drop = FALSE]) * sqrt(spectrum$values[kept])
  row_maxima(abs(cpp_multiply(matrix(fixed_normals(draws * sum(kept)), draws), root)))
}

# The first `count` of one sequence of normal draws. Up to a million are kept, as each band asks for them again.
fixed_normals <- local({
  kept <- numeric()
  function(count) {
    draws <- if (count > length(kept)) stats::qnorm(cpp_uniforms(count, 1L, 0L)) else kept[seq_len(count)]
    if (count > length(kept) && count <= 1e6) kept <<- draws
    draws
  }
})

# The level at which pointwise intervals hold a whole curve with probability `level`.
band_level <- function(vcov, level) 1 - 2 * stats::pnorm(-critical_value(normal_maxima(vcov), level))

# An estimate without a variance, as of an event that never happens, counts as independent of the others.
joint_maxima <- function(vcov) {
  lacking <- !(diag(vcov) > 0) %in% TRUE
  vcov[lacking, ] <- vcov[, lacking] <- 0
  normal_maxima(vcov + diag(as.double(lacking), nrow(vcov)))
}

# The level at which intervals hold all their estimands at once with probability `level`. Sidak's level for independent
# estimates is an exact bound on what the draws give.
joint_level <- function(vcov, level) {
  drawn <- 1 - 2 * stats::pnorm(-critical_value(joint_maxima(vcov), level))
  min(max(drawn, level), level^(1 / nrow(vcov)))
}

# For each of the p-values `p`, the chance that some estimate is as far from its null, if all nulls hold.
joint_p_values <- function(vcov, p) {
  drawn <- vapply(-stats::qnorm(p / 2), bootstrap_p_value, 0, joint_maxima(vcov))
  pmin(pmax(drawn, p), -expm1(length(p) * log1p(-p)))
}

# The quantile of the t distribution that is as far out as the normal's `z`.
student_quantile <- function(z, df) if (all(is.infinite(df))) z else -sign(z) * stats::qt(stats::pnorm(-abs(z)), df)

# The fields of an `htest` that all `gaps` are zero. The estimates that they come from have `df` degrees of freedom
# each. The denominator's are Welch's for unequal variances, or Hotelling's for `most_df` shared ones, whichever are
# fewer.
wald_test <- function(gaps, vcov, df, most_df) {
  # Outcomes may have very different units.
  units <- ifelse(diag(vcov) > 0, sqrt(pmax(diag(vcov), 0)), 1)
  gaps <- gaps / units
  spectrum <- eigen(vcov / tcrossprod(units), symmetric = TRUE)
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
    p.value = stats::pf(statistic / inflation, rank, parameter[[2]], lower.tail = FALSE)
  )
}
