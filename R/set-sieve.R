sieve_test <- function(tested, calibration) {
  result <- if (!is.null(tested[["influence"]])) {
    influence_sieve(tested$influence(), tested$target, ncol(tested$directions))
  } else if (!is.null(tested$moments)) {
    profile_sieve(tested)
  } else {
    plug_in_sieve(tested)
  }
  normal <- (result$statistic - result$df) / sqrt(2 * max(result$df, 1))
  list(
    statistic = c(L = result$statistic), parameter = c(df = result$df),
    p.value = if (result$df == 0) {
      as.double(result$statistic == 0)
    } else if (calibration == "normal") {
      stats::pnorm(-normal)
    } else {
      stats::pchisq(result$statistic, result$df, lower.tail = FALSE)
    },
    method = paste0("Sieve empirical likelihood test of a mean set", result$kind)
  )
}

# For a fit. The influence values have the variance that the penalty of Proposition 2(ii) restores, so the likelihood
# ratio for their mean has the same limit and needs no penalty.
influence_sieve <- function(influence, target, dimension) {
  n <- sum(influence$weights)
  gaps <- influence$estimate - target
  variance <- crossprod(influence$values, influence$weights * influence$values) / n
  rounding <- 1e-10 * (abs(influence$estimate) + abs(target))
  # Where other directions leave one a share of its variance of the order 1 / n, the error of linearising is as large.
  free <- steady_directions(influence, variance, pmax(min(0.1, 5 / n) * diag(variance), rounding^2))
  if (length(gaps) > max(5, 2 * dimension) || length(free) > max(2, n / 50)) {
    warn(
      "With {length(gaps)} directions and {with_commas(round(n))} rows, the sieve may reject a true set too often.",
      "Use fewer `directions`, or the marked test.",
      .class = "too_small"
    )
  }
  explained <- if (length(free) > 0) variance[, free, drop = FALSE] %*% solve(variance[free, free], gaps[free], tol = 0)
  moments <- influence$values[, free, drop = FALSE] + rep(gaps[free], each = nrow(influence$values))
  contradicted <- any(abs(gaps - (explained %||% 0)) > 3 * sqrt(diag(variance) / n) + rounding)
  list(
    statistic = if (contradicted) Inf else cpp_likelihood_ratio(moments, influence$weights, matrix(0, 0, 0)),
    df = length(free)
  )
}

# The directions that keep over their `least` variance beside earlier ones, and do not owe it to under ten rows.
steady_directions <- function(influence, variance, least) {
  repeat {
    parts <- independent_columns(variance, least)
    if (length(parts$kept) < 2) {
      return(parts$kept)
    }
    squares <- cpp_multiply(influence$values[, parts$kept], solve(parts$root, tol = 0))^2
    sizes <- colSums(influence$weights * squares)^2 / colSums(influence$weights * squares^2)
    unsteady <- parts$kept[-1][sizes[-1] < 10]
    if (length(unsteady) == 0) {
      return(parts$kept)
    }
    least[unsteady[1]] <- Inf
  }
}

plug_in_sieve <- function(tested) {
  whole <- tested$evaluate()
  moments <- whole$values - rep(whole$target, each = tested$n)
  kept <- useful_moments(moments, whole$target)
  moments <- moments[, kept, drop = FALSE]
  penalty <- matrix(0, 0, 0)
  if (tested$estimated && length(kept) > 0) {
    variance <- jackknife_variance(tested)[kept, kept, drop = FALSE]
    # A parameter fitted to these very directions leaves a combination of them no variance.
    free <- independent_columns(variance, 1e-8 * colMeans(moments^2))$kept
    means <- colMeans(moments)
    explained <- if (length(free) > 0) {
      variance[, free, drop = FALSE] %*% solve(variance[free, free], means[free], tol = 0)
    } else {
      0
    }
    if (any((means - explained)^2 > 1e-6 * colMeans(moments^2))) {
      return(list(statistic = Inf, df = length(free), kind = ", penalised"))
    }
    moments <- moments[, free, drop = FALSE]
    penalty <- tested$n * (variance[free, free, drop = FALSE] + tcrossprod(colMeans(moments))) - crossprod(moments)
  }
  list(
    statistic = cpp_likelihood_ratio(moments, rep(1, tested$n), penalty), df = ncol(moments),
    kind = if (tested$estimated) ", penalised"
  )
}

# The columns that are neither zero to rounding nor determined by earlier ones.
useful_moments <- function(moments, scale = 0) {
  sizeable <- which(colMeans(moments^2) > (1e-13 * scale)^2)
  parts <- qr(moments[, sizeable, drop = FALSE], tol = 3e-6)
  sizeable[parts$pivot[seq_len(parts$rank)]]
}

# n times the variance of the mean support less the null's.
jackknife_variance <- function(tested) {
  groups <- min(tested$n, 500)
  gaps <- matrix(vapply(seq_len(groups), function(group) {
    part <- tested$evaluate(which(seq_len(tested$n) %% groups != group - 1))
    colMeans(part$values) - part$target
  }, tested$target), ncol = groups)
  tcrossprod(gaps - rowMeans(gaps)) * (groups - 1) / groups * tested$n
}
