# The second stages of Sasaki and Ura, Appendix I.2, in the form that
# series_stages() describes.
paper_stages <- function(problem, p, fold, settings, run) {
  on_score <- kernel_plain(c(p = "continuous"), 1.06 * stats::sd(p) * length(p)^-0.2, run)
  curve <- function(values) {
    values <- as.matrix(values)
    function(points, derivative = FALSE) {
      if (!derivative) {
        return(on_score(cbind(p), values, fold, cbind(points)))
      }
      (on_score(cbind(p), values, fold, cbind(points + 0.01)) -
        on_score(cbind(p), values, fold, cbind(points - 0.01))) / 0.02
    }
  }
  list(
    coefficients = function() robinson_coefficients(problem, p, fold, curve),
    curve = curve,
    representers = function(change, contrast, slope) {
      if (!is.null(change$shift)) {
        return(paper_shift(problem, fold, change$shift, contrast, slope, settings$shrink, run))
      }
      ratio <- density_ratio(on_score, cbind(p), cbind(change$scores), problem$weight, fold, settings$shrink)
      c(list(excess = ratio$excess), score_representers(problem$weight, change$slope, contrast, slope))
    }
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
paper_shift <- function(problem, fold, shift, contrast, slope, shrink, run) {
  selection <- problem$selection
  coding <- kernel_coding(selection$covariates)
  old <- kernel_matrix(selection$covariates, coding)
  new <- kernel_matrix(shifted_selection(selection, shift)$covariates, coding)
  continuous <- coding$kinds == "continuous"
  # The paper's 2 sd n^(-1/6) is for a kernel on [-1, 1], whose variance is 1/5.
  widths <- 2 / sqrt(5) * apply(old, 2, stats::sd) * nrow(old)^(-1 / (4 + sum(continuous)))
  smooth <- kernel_plain(coding$kinds, ifelse(continuous, widths, 1e-6), run)
  ratio <- density_ratio(smooth, old, new, problem$weight, fold, shrink)
  moved <- drop(smooth(new, cbind(contrast), fold, old) - smooth(old, cbind(contrast), fold, old))
  list(
    excess = ratio$excess, size = ratio$excess,
    gain = ratio$excess * (contrast + slope$old) + problem$weight * ratio$ratio * moved
  )
}

# Equations (12) to (14). Zeta is the linear projection of the derivative of xi
# on Z. A projection's sum against s - p is a weighted sum of what it projects,
# so xi's many entries are never formed.
robinson_coefficients <- function(problem, p, fold, curve) {
  arm <- rep(0:1, vapply(problem$arms, function(design) ncol(design$x), 0L))
  if (length(arm) == 0) {
    return(list(beta = list(control = numeric(), treated = numeric()), blocks = list()))
  }
  values <- cbind(problem$arms$control$x, problem$arms$treated$x, problem$y)
  means <- curve(values)
  centred <- values - means(p)
  factor <- cbind(1 - p, p, 1)[, c(arm + 1, 3)]
  terms <- factor * centred
  slopes <- t(t(centred) * c(2 * arm - 1, 0)) - factor * means(p, TRUE)

  z <- problem$selection$z
  inverses <- lapply(seq_len(max(fold)), function(k) solve(cpp_gram(z, as.double(fold != k)) + diag(1e-6, ncol(z))))
  pull <- rowSums(vapply(seq_along(inverses), function(k) {
    (fold != k) * drop(z %*% (inverses[[k]] %*% crossprod(z, (fold == k) * (problem$s - p))))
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
    moments <- moments + (fold == k) * (problem$s - p) * cpp_multiply(z, projection)
  }
  list(
    beta = list(control = beta[arm == 0], treated = beta[arm == 1]),
    blocks = list(list(arms = 1:2, jacobian = jacobian, moments = moments))
  )
}

# Calls `predict(training rows, held-out rows)` on each fold; it returns `count` values for each held-out row.
by_fold <- function(fold, count, predict) {
  values <- matrix(0, length(fold), count)
  for (k in seq_len(max(fold))) values[fold == k, ] <- predict(which(fold != k), which(fold == k))
  lapply(seq_len(count), function(j) values[, j])
}
