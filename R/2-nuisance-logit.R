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
  fit_binary(z, link, zeros, ones, c(start, numeric(ncol(z) - 1)))
}

# Newton's method from `start`. C++ has the coefficients in the order in which their columns are stored.
fit_binary <- function(z, link, zeros, ones, start) {
  places <- stored_places(z)
  fit <- cpp_fit_binary(z, link, zeros, ones, start[places])
  fit[c("theta", "step")] <- lapply(fit[c("theta", "step")], in_input_order, places)
  replace(fit, "curvature", list(new_arrow(fit$curvature, places)))
}

# A separated row also counts as this much of a row in the other arm, which gives the likelihood a maximum.
separation_penalty <- 0.01

# The fit with that penalty on the `separated` rows. If it has not `converged`, `found` are further such rows.
fit_penalised <- function(z, treated, link, counts, separated, name) {
  other <- separation_penalty * separated
  zeros <- counts * (other * treated + !treated)
  ones <- counts * (treated + other * !treated)
  fit <- fit_counts(z, link, zeros, ones)
  if (!fit$converged) {
    fit$found <- which(cpp_separated_rows(z, link, zeros, ones, design_gram(z, 1e-9 * (zeros + ones))) & !separated)
    if (length(fit$found) == 0) abort_separation(z, fit, name)
  }
  fit
}

# As fit_score(), but separation is an error only if it leaves no row with a chance of either arm.
fit_weakly <- function(z, treated, link, name, counts) {
  separated <- logical(length(treated))
  repeat {
    # Many such rows share the penalty of ten, which would otherwise pull on the other coefficients.
    fit <- fit_penalised(z, treated, link, counts, separated * min(1, 10 / sum(separated)), name)
    if (fit$converged) break
    columns <- separating_columns(z, fit)
    separated[fit$found] <- TRUE
    if (all(separated)) {
      abort(
        "Separation: {ticked(columns)} determine{cli::qty(length(columns))}{?s/} `{name}` in every row, so nobody",
        "chooses it. If it was assigned at random, use `effect_aipw()`, which needs no instrument.",
        .class = "separation"
      )
    }
  }
  if (any(separated)) {
    inform(
      "{ticked(columns)} predict{cli::qty(length(columns))}{?s/} `{name}` perfectly in {sum(separated)} row{?s}.",
      "A weak penalty keeps those scores near 0 or 1.",
      columns = columns
    )
  }
  fit[c("theta", "scores", "curvature")]
}

# The columns whose coefficients a fit that has not converged was still changing.
separating_columns <- function(z, fit) {
  size <- abs(fit$step[-1])
  colnames(z)[-1][size >= max(size) / 10]
}

# A fit that has not converged predicts a row perfectly if it leaves an arm less than this chance.
separated_chance <- 1e-8

abort_separation <- function(z, fit, name) {
  rows <- sum(pmin(fit$scores, 1 - fit$scores) < separated_chance)
  if (rows == 0) {
    abort(
      "The model of `{name}` does not converge, with {with_commas(ncol(z) - 1)} column{?s} for {with_commas(nrow(z))}",
      "rows. Use fewer covariates, or leave out any that nearly repeat others.",
      .class = "separation"
    )
  }
  abort(
    "Separation: {ticked(columns)} predict{cli::qty(length(columns))}{?s/} `{name}`",
    "perfectly in {rows} row{?s}, so the propensity score cannot be estimated",
    "and those rows have no comparison. Drop the rows with `subset`, merge rare",
    "categories, or leave the covariate out.",
    columns = separating_columns(z, fit),
    .class = "separation"
  )
}

# At each row's index: the link's `density`, and its ratios to the chance of
# treatment (`up`) and of none (`down`), which keep their digits in the tails.
link_ratios <- function(z, theta, link) {
  index <- c(design_times(z, theta))
  link <- link_functions[[link]]
  log_density <- link$density(index, log = TRUE)
  list(
    density = exp(log_density),
    up = exp(log_density - link$cdf(index, log.p = TRUE)),
    down = exp(log_density - link$cdf(-index, log.p = TRUE))
  )
}
