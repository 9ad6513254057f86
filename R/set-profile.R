# Section 2.3.3: the nuisance parameters are profiled out of the likelihood.

# The support moments and then the estimating equations, at given parameters.
stacked_moments <- function(tested, parameters) {
  part <- tested$evaluate(parameters = parameters)
  equations <- as.matrix(finite_numbers(tested$moments(tested$data, parameters), "moments"))
  if (nrow(equations) != tested$n || ncol(equations) < length(parameters)) {
    abort("`moments` must return {tested$n} rows, and at least as many columns as there are parameters.")
  }
  cbind(part$values - rep(part$target, each = tested$n), equations)
}

# The stacked `moments` at the estimate, and the `slopes` of their means.
linearise <- function(tested) {
  start <- tested$start
  if (!is.numeric(start) || !all(is.finite(start))) abort("`nuisance` must return finite numbers to profile over.")
  moments <- stacked_moments(tested, start)
  slopes <- vapply(seq_along(start), function(j) {
    step <- replace(0 * start, j, 1e-5 * if (start[j] == 0) 1 else abs(start[j]))
    colMeans(stacked_moments(tested, start + step) - stacked_moments(tested, start - step)) / (2 * step[j])
  }, moments[1, ])
  list(moments = moments, slopes = slopes)
}

# The least likelihood ratio of some of the stacked moments. The search is in
# standard errors, from the solution of the linearised problem.
profile_ratio <- function(tested, linear, columns) {
  moments <- linear$moments[, columns, drop = FALSE]
  slopes <- linear$slopes[columns, , drop = FALSE]
  weighted <- solve(crossprod(moments) / tested$n^2, slopes, tol = 0)
  root <- tryCatch(chol(crossprod(slopes, weighted)), error = function(e) {
    abort("`moments` does not determine the nuisance parameters.", .class = "identification")
  })
  watch <- open_watch()
  ratio <- function(position) {
    keep_watch(watch)
    # Parameters that give no valid set, such as a negative radius, have no likelihood.
    stacked <- tryCatch(
      stacked_moments(tested, tested$start + backsolve(root, position)), semicausal_error = function(e) NULL
    )
    if (is.null(stacked)) {
      Inf
    } else {
      cpp_likelihood_ratio(stacked[, columns, drop = FALSE], rep(1, tested$n), matrix(0, 0, 0))
    }
  }
  starts <- list(-drop(backsolve(root, crossprod(weighted, colMeans(moments)), transpose = TRUE)), numeric(ncol(root)))
  values <- vapply(starts, ratio, 0)
  if (!is.finite(min(values))) {
    return(Inf)
  }
  stats::nlminb(starts[[which.min(values)]], function(position) if (anyNA(position)) Inf else ratio(position),
    control = list(rel.tol = 1e-8, abs.tol = 1e-10)
  )$objective
}

profile_sieve <- function(tested) {
  linear <- linearise(tested)
  columns <- useful_moments(linear$moments)
  list(
    statistic = profile_ratio(tested, linear, columns),
    df = length(columns) - length(tested$start), kind = ", profiled"
  )
}

profile_supremum <- function(tested, options) {
  if (options$method != "marked") {
    abort("Only the marked and the sieve statistic can be profiled. Leave out `moments`.", .class = "unsupported")
  }
  linear <- linearise(tested)
  own <- seq_len(nrow(tested$directions))
  equations <- seq_len(ncol(linear$moments))[-own]
  if (length(equations) != length(tested$start) || rcond(linear$slopes[equations, , drop = FALSE]) < 1e-14) {
    abort("The marked test needs `moments` with exactly one independent equation for each parameter.")
  }
  influence <- linear$moments[, own, drop = FALSE] - linear$moments[, equations, drop = FALSE] %*%
    t(linear$slopes[own, , drop = FALSE] %*% solve(linear$slopes[equations, , drop = FALSE]))
  # Where the parameter is fitted to a direction itself, there is nothing to test.
  influence[, colSums(influence^2) <= 1e-12 * colSums(linear$moments[, own, drop = FALSE]^2)] <- 0
  gaps <- colMeans(influence)
  counted <- switch(options$side, two.sided = gaps != 0, less = gaps < 0, greater = gaps > 0)
  ratios <- vapply(own[counted], function(j) profile_ratio(tested, linear, c(j, equations)), 0)
  resampling <- plain_resampling(function() influence)
  list(statistic = max(0, ratios), draws = resampling$draws(resampling$sample(), options))
}
