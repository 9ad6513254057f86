population <- policy_population()
mass <- population$mass

# The population's PRTE by the orthogonal score, with each nuisance moved by its
# entry of `error`. With `naive`, the score has no correction terms.
population_effect <- function(shift, error = c(), naive = FALSE) {
  size <- function(name) if (name %in% names(error)) error[[name]] else 0
  score <- function(z, by = size("score")) {
    index <- 0.7 * z + 0.3 * population$x
    stats::pnorm(index + by * (1 + z + population$x))
  }
  new_scores <- function(p, by) if (shift) score(population$z + 0.4, by) else p^0.7
  curve <- function(p) p + p^2 - p^3 + size("curve") * (1 + 2 * p^2)
  slope <- function(p) 1 + 2 * p - 3 * p^2 + size("curve") * 4 * p + size("slope") * p
  p <- list(old = score(population$z))
  p$new <- new_scores(p$old, size("score"))
  at <- list(
    s = population$s, u = population$u, weight = 1, contrast = population$x / 2, p = p,
    curve = lapply(p, curve), slope = lapply(p, slope)
  )
  basis <- outer(population$p, 0:3, "^")
  moved <- outer(new_scores(population$p, 0), 0:3, "^") - basis
  excess <- drop(outer(p$old, 0:3, "^") %*% solve(crossprod(basis, mass * basis), colSums(mass * moved)))
  representers <- if (shift) {
    # The ratio of the shifted normal density to the original, less one.
    ratio <- exp(0.4 * population$z - 0.08) - 1 + size("representer") * population$z
    list(size = ratio, gain = ratio * (at$contrast + at$slope$old))
  } else {
    score_representers(1, 0.7 * p$old^-0.3, at$contrast, at$slope)
  }
  representers$excess <- excess + size("ratio") * p$old
  if (naive) representers[] <- 0
  parts <- orthogonal_influence(at, representers)
  sum(mass * parts$gain) / sum(mass * parts$size)
}

test_that("the score is insensitive to each nuisance at first order, unlike the plug-in", {
  for (shift in c(FALSE, TRUE)) {
    derivative <- function(name, naive = FALSE) {
      moved <- vapply(c(-1e-4, 1e-4), function(by) population_effect(shift, setNames(by, name), naive), 0)
      diff(moved) / 2e-4
    }
    # A shift moves a little mass off the end of the grid.
    for (name in c("score", "curve", "slope", "ratio", "representer")) expect_near(derivative(name), 0, 1e-3)
    for (name in c("score", "curve")) expect_gt(abs(derivative(name, TRUE)), 0.1)
  }
})

test_that("the fitted corrections make the whole estimator insensitive to the score", {
  skip_if_quick()
  data <- policy_study(2e5)
  policies <- list(policy_expand(0.3), policy_shift(z = 0.4))
  tilted <- function(by) {
    fit <- effect_policy(policy_formula, data, policies, seed = 1, function(x, s, newx) {
      plogis(qlogis(pnorm(newx[, "z"] + newx[, "x1"] / 3)) + by * newx[, "x1"])
    })
    c(coef(fit), unlist(fit$beta))
  }
  # The plug-in's derivative is of the order of the slope of the MTE, which is above 1.
  expect_lt(max(abs(tilted(0.02) - tilted(-0.02))) / 0.04, 0.03)
})
