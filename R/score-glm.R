link_functions <- list(
  logit = list(quantile = stats::qlogis, density = stats::dlogis, cdf = stats::plogis),
  probit = list(quantile = stats::qnorm, density = stats::dnorm, cdf = stats::pnorm)
)

# The logit or probit of `treated` on a standard design `z`, fitted to the rows
# that have `counts`. Gives `theta`, the `scores` of all rows, and `curvature`,
# which is minus the Hessian.
fit_score <- function(z, treated, link, name, counts = 1) {
  fit <- fit_counts(z, link, counts * !treated, counts * treated)
  if (!fit$converged) abort_separation(z, fit, name)
  fit[c("theta", "scores", "curvature")]
}

# The same from how often each row is seen in each arm, whether or not the fit has `converged`.
fit_counts <- function(z, link, zeros, ones) {
  start <- link_functions[[link]]$quantile(sum(ones) / sum(ones, zeros))
  fit <- cpp_fit_binary(z, link, zeros, ones, c(start, numeric(ncol(z) - 1)))
  fit$curvature <- fit$curvature + t(fit$curvature) - diag(diag(fit$curvature), ncol(z))
  fit
}

# The columns whose coefficients a fit that has not converged was still changing.
separating_columns <- function(z, fit) {
  size <- abs(fit$step[-1])
  colnames(z)[-1][size >= max(size) / 10]
}

abort_separation <- function(z, fit, name) {
  abort(
    "Separation: {ticked(columns)} predict{cli::qty(length(columns))}{?s/} `{name}`",
    "perfectly in {rows} row{?s}, so the propensity score cannot be estimated",
    "and those rows have no comparison. Drop the rows with `subset`, merge rare",
    "categories, or leave the covariate out.",
    columns = separating_columns(z, fit),
    rows = sum(pmin(fit$scores, 1 - fit$scores) < 1e-8),
    .class = "separation"
  )
}

# At each row's index: the link's `density`, and its ratios to the chance of
# treatment (`up`) and of none (`down`), which keep their digits in the tails.
link_ratios <- function(z, theta, link) {
  index <- drop(z %*% theta)
  link <- link_functions[[link]]
  log_density <- link$density(index, log = TRUE)
  list(
    density = exp(log_density),
    up = exp(log_density - link$cdf(index, log.p = TRUE)),
    down = exp(log_density - link$cdf(-index, log.p = TRUE))
  )
}
