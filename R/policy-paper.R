# The second stages of Sasaki and Ura, Appendix I.2.

score_smoother <- function(series) {
  kernel_plain(c(p = "continuous"), 1.06 * stats::sd(series$p) * length(series$p)^-0.2, series$run)
}

# The cross-fitted mean of `values` given the score, as a function of points and of whether to give its derivative.
kernel_curve <- function(series, values) {
  smooth <- function(points) score_smoother(series)(cbind(series$p), as.matrix(values), series$fold, cbind(points))
  function(points, derivative = FALSE) {
    if (derivative) (smooth(points + 0.01) - smooth(points - 0.01)) / 0.02 else smooth(points)
  }
}

# The `estimate`, `influence` and `gradients` of the policies, whose targets are `moves`.
paper_policies <- function(system, policies, moves, people, series, settings) {
  curve <- kernel_curve(series, people$u)
  describe_at <- function(p) list(p = p, curve = drop(curve(p)), slope = drop(curve(p, TRUE)))
  old <- describe_at(people$p)
  results <- Map(function(policy, target) {
    new <- describe_at(path_scores(target$to, people$p))
    both <- Map(function(old, new) list(old = old, new = new), old, new)
    at <- c(people[c("s", "u", "contrast")], system["weight"], both)
    representers <- if (changes_instruments(policy)) {
      paper_shift(system, series$fold, policy, at$contrast, at$slope, settings$shrink, series$run)
    } else {
      smooth <- score_smoother(series)
      ratio <- density_ratio(smooth, cbind(old$p), cbind(new$p), at$weight, series$fold, settings$shrink)
      derivative <- if (length(target$to$slopes) > 0) target$to$slopes else target$to$slope
      c(ratio["excess"], score_representers(at$weight, derivative, at$contrast, at$slope))
    }
    solve_policy(orthogonal_influence(at, representers), representers$excess, system)
  }, policies, moves)
  field <- function(name) do.call(cbind, lapply(results, `[[`, name))
  list(
    estimate = c(field("estimate")), influence = field("influence"), gradients = field("gradient"),
    moved = field("moved")
  )
}

# The orthogonal influence of one policy: each row's part in the change of the
# outcome (`gain`) and of participation (`size`). Their means' ratio is the PRTE.
#
# `at` has each row's `s`, `u`, `weight`, the covariates' part of its effect (`contrast`), and at the `old` and `new`
# scores `p`, E[U | P] as `curve`, and its `slope`. Of the `representers`, `excess` is the density ratio less
# one, and `size` and `gain` multiply s - p. src/policy/targets.cpp has the same for polynomials.
orthogonal_influence <- function(at, representers) {
  surprise <- at$s - at$p$old
  moved <- at$weight * (at$p$new - at$p$old)
  list(
    size = moved + representers$size * surprise,
    gain = moved * at$contrast + at$weight * (at$curve$new - at$curve$old) +
      representers$excess * (at$u - at$curve$old - at$slope$old * surprise) + representers$gain * surprise
  )
}

# Lines (16) and (19) of the paper.
score_representers <- function(weight, derivative, contrast, slope) {
  list(
    size = weight * (derivative - 1),
    gain = weight * ((contrast + slope$new) * derivative - (contrast + slope$old))
  )
}

# `parts` is the result of orthogonal_influence().
solve_policy <- function(parts, excess, system) {
  total <- sum(parts$size)
  estimate <- sum(parts$gain) / total
  list(
    estimate = estimate, influence = (parts$gain - estimate * parts$size) / total,
    gradient = rbind(
      cpp_cross(system$arms$control$x, cbind(-parts$size - excess * (1 - system$s))),
      cpp_cross(system$arms$treated$x, cbind(parts$size - excess * system$s))
    ) / total,
    moved = c(total = total, z = total / stats::sd(parts$size) / sqrt(length(excess)))
  )
}

# A cross-fitted Gaussian regression: a function of the points `x`, their
# `values`, their folds, and the points `at` which to fit, one for each row of
# the sample. `x` may hold the sample more than once.
kernel_plain <- function(kinds, bandwidth, run) {
  function(x, values, fold, at) {
    do.call(cbind, by_fold(fold, ncol(values), function(training, held_out) {
      training <- which(rep_len(seq_along(fold), nrow(x)) %in% training)
      vapply(seq_len(ncol(values)), function(j) {
        fit <- kernel_smoother(x[training, , drop = FALSE], list(kinds = kinds), values[training, j], run, bandwidth)
        predict_model(fit, at[held_out, , drop = FALSE], run)
      }, numeric(length(held_out)))
    }))
  }
}

# The density of the `new` points over that of the `old`, at the old, raised to
# the power `shrink`. In the two stacked, it is the odds of being new.
density_ratio <- function(smooth, old, new, weight, fold, shrink) {
  none <- 0 * weight
  shares <- smooth(rbind(old, new), cbind(c(none + 1, none), c(weight, none), c(none, weight)), fold, old)
  shares[, 1:2] <- pmax(shares[, 1:2], 1e-8)
  ratio <- (shares[, 3] / shares[, 2])^shrink
  list(ratio = ratio, excess = shares[, 2] / shares[, 1] * (ratio - 1))
}

# Appendix C. Its kappa divides by E[X | Z], which can be zero; adding the
# difference of the two conditional means has the same expectation.
paper_shift <- function(system, fold, policy, contrast, slope, shrink, run) {
  selection <- system$selection
  coding <- kernel_coding(selection$covariates)
  old <- kernel_matrix(selection$covariates, coding)
  new <- kernel_matrix(changed_selection(selection, policy)$covariates, coding)
  continuous <- coding$kinds == "continuous"
  # The paper's 2 sd n^(-1/6) is for a kernel on [-1, 1], whose variance is 1/5.
  widths <- 2 / sqrt(5) * apply(old, 2, stats::sd) * nrow(old)^(-1 / (4 + sum(continuous)))
  smooth <- kernel_plain(coding$kinds, ifelse(continuous, widths, 1e-6), run)
  ratio <- density_ratio(smooth, old, new, system$weight, fold, shrink)
  moved <- drop(smooth(new, cbind(contrast), fold, old) - smooth(old, cbind(contrast), fold, old))
  list(
    excess = ratio$excess, size = ratio$excess,
    gain = ratio$excess * (contrast + slope$old) + system$weight * ratio$ratio * moved
  )
}

# Equations (12) to (14). Zeta is the linear projection of the derivative of xi
# on Z. A projection's sum against s - p is a weighted sum of what it projects,
# so xi's many entries are never formed. The result is that of series_coefficients().
robinson_coefficients <- function(system, series) {
  p <- series$p
  fold <- series$fold
  arm <- rep(0:1, vapply(system$arms, function(design) ncol(design$x), 0L))
  if (length(arm) == 0) {
    return(series_coefficients(system, series, NULL, c(0, 0)))
  }
  values <- cbind(system$arms$control$x, system$arms$treated$x, system$y)
  means <- kernel_curve(series, values)
  centred <- values - means(p)
  factor <- cbind(1 - p, p, 1)[, c(arm + 1, 3)]
  terms <- factor * centred
  slopes <- t(t(centred) * c(2 * arm - 1, 0)) - factor * means(p, TRUE)

  z <- system$selection$z
  inverses <- lapply(seq_len(max(fold)), function(k) solve(cpp_gram(z, as.double(fold != k)) + diag(1e-6, ncol(z))))
  pull <- rowSums(vapply(seq_along(inverses), function(k) {
    (fold != k) * drop(z %*% (inverses[[k]] %*% crossprod(z, (fold == k) * (system$s - p))))
  }, p))
  zeta <- cpp_cross(slopes, terms * pull)
  theta <- (cpp_gram(terms, numeric()) + zeta + t(zeta))[seq_along(arm), , drop = FALSE]
  jacobian <- theta[, seq_along(arm), drop = FALSE]
  beta <- solve_covariates(jacobian, theta[, length(arm) + 1])

  residual <- drop(terms %*% c(-beta, 1))
  moments <- terms[, seq_along(arm), drop = FALSE] * residual
  derivative <- (slopes * residual + terms * drop(slopes %*% c(-beta, 1)))[, seq_along(arm), drop = FALSE]
  for (k in seq_along(inverses)) {
    projection <- inverses[[k]] %*% cpp_cross(z, derivative * (fold != k))
    moments <- moments + (fold == k) * (system$s - p) * cpp_multiply(z, projection)
  }
  beta <- list(control = beta[arm == 0], treated = beta[arm == 1])
  list(
    beta = beta, index = Map(function(design, beta) drop(design$x %*% beta), system$arms, beta),
    equations = lapply(system$arms, function(design) new_equations(design$x)), jacobian = jacobian, moments = moments
  )
}

# Calls `predict(training rows, held-out rows)` on each fold; it returns `count` values for each held-out row.
by_fold <- function(fold, count, predict) {
  values <- matrix(0, length(fold), count)
  for (k in seq_len(max(fold))) values[fold == k, ] <- predict(which(fold != k), which(fold == k))
  lapply(seq_len(count), function(j) values[, j])
}
