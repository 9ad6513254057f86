# The default second stages: cross-fitted polynomials of the score.

# The list that src/bind_policy.cpp reads.
fold_series <- function(p, degree, fold, run) {
  list(degree = degree, low = min(p), high = max(p), fold = as.integer(fold), folds = max(fold), run = run, p = p)
}

series_terms <- function(series, points, derivative = FALSE) {
  series[c("fold", "folds")] <- 1L
  cpp_series_at(series, as.double(points), diag(series$degree + 1), derivative)
}

series_at <- function(series, coefficients, derivative = FALSE, points = series$p) {
  values <- cpp_series_at(series, points, matrix(coefficients, series$degree + 1), derivative)
  dim(values) <- NULL
  values
}

# cpp_series_totals() for a design of either kind.
series_totals <- function(series, x, rows) {
  if (!is_sparse(x)) {
    return(cpp_series_totals(series, x, rows))
  }
  terms <- series_terms(series, series$p)
  totals <- array(0, c(ncol(terms), ncol(x), series$folds))
  if (length(x$places) > 0) totals[, x$places, ] <- cpp_series_totals(series, x$dense, rows)
  for (own in x$factors) {
    codes <- (own$codes > 0L) * (own$codes + own$size * (series$fold - 1L))
    totals[, own$places, ] <- t(cpp_code_sums(codes, own$size * series$folds, own$values * rows, terms))
  }
  matrix(totals, ncol(terms))
}

# Each fold's cross products of the terms among the `rows` marked 1, as a column.
fold_grams <- function(series, terms, rows = numeric()) {
  matrix(cpp_series_totals(series, terms, rows), ncol = series$folds)
}

# A function that turns each fold's totals into the least-squares coefficients
# of all the other folds. Terms above `degree` get none.
fold_solver <- function(series, grams, degree = series$degree) {
  terms <- series$degree + 1
  used <- seq_len(degree + 1)
  grams <- rowSums(grams) - grams
  inverses <- lapply(seq_len(series$folds), function(k) {
    gram <- matrix(grams[, k], terms)
    if (rcond(gram[used, used, drop = FALSE]) < 1e-13) {
      abort(
        "The score takes too few values in a fold to fit a polynomial of degree {degree}.",
        "Lower `degree`, or use a continuous instrument.",
        .class = "identification"
      )
    }
    inverse <- 0 * gram
    inverse[used, used] <- solve(gram[used, used])
    inverse
  })
  function(totals) {
    dim(totals) <- c(length(totals) / series$folds, series$folds)
    totals <- rowSums(totals) - totals
    do.call(cbind, lapply(seq_along(inverses), function(k) inverses[[k]] %*% matrix(totals[, k], terms)))
  }
}

# Both arms' `beta` and each row's `index` x' beta. The `equations` of each arm, as src/bind_policy.cpp
# reads them, and their joint `jacobian` give the influence of beta. The paper's method has `moments` instead.
# If a design is sparse, the `arms` keep theirs apart, as coefficient_influence() reads them.
series_coefficients <- function(system, series, terms, degrees) {
  arms <- Map(arm_coefficients, system$arms, 0:1, degrees, MoreArgs = list(system, series, terms))
  field <- function(name) lapply(arms, `[[`, name)
  own <- if (any(vapply(system$arms, function(design) is_sparse(design$x), NA))) {
    list(arms = lapply(arms, function(arm) c(arm$equations[c("x", "residuals")], arm[c("jacobian", "means")])))
  } else {
    list(equations = field("equations"), jacobian = block_diagonal(field("jacobian")))
  }
  c(list(beta = field("beta"), index = field("index")), own)
}

block_diagonal <- function(blocks) {
  owner <- rep(seq_along(blocks), vapply(blocks, nrow, 0L))
  joined <- matrix(0, length(owner), length(owner))
  for (k in seq_along(blocks)) joined[owner == k, owner == k] <- blocks[[k]]
  joined
}

new_equations <- function(x, centring = matrix(0, 0, 0), residuals = numeric()) {
  list(x = x, centring = centring, residuals = residuals)
}

# The partially linear regression within one arm. A wrong score would bias it
# through the slope of the arm's control function, and the term in s - p undoes that.
arm_coefficients <- function(design, arm, degree, system, series, terms) {
  x <- design$x
  if (ncol(x) == 0) {
    return(list(beta = numeric(), index = 0, jacobian = matrix(0, 0, 0), means = NULL, equations = new_equations(x)))
  }
  rows <- if (arm == 1) system$s else 1 - system$s
  grams <- fold_grams(series, terms, rows)
  solver <- fold_solver(series, grams, degree)
  totals <- series_totals(series, x, rows)
  centring <- solver(totals)
  # The centred covariates are never formed. These have a row for each term in each fold.
  stack <- function(values) {
    matrix(aperm(array(values, c(ncol(terms), ncol(x), series$folds)), c(1, 3, 2)), ncol = ncol(x))
  }
  means <- stack(centring)
  grams <- block_diagonal(lapply(seq_len(series$folds), function(k) matrix(grams[, k], ncol(terms))))
  jacobian <- if (is_sparse(x)) {
    low_rank_jacobian(design$factor, means, stack(totals) - cpp_multiply(grams, means) / 2)
  } else {
    products <- crossprod(means, stack(totals))
    design$gram - products - t(products) + crossprod(means, grams %*% means)
  }
  estimate <- function(response) {
    right <- design_cross(x, response) - crossprod(means, c(cpp_series_totals(series, response, numeric())))
    drop(solve_covariates(jacobian, right))
  }

  outcome <- c(solver(cpp_series_totals(series, system$y, rows)))
  y <- rows * (system$y - series_at(series, outcome))
  slope <- series_at(series, outcome - means %*% estimate(y), TRUE)
  y <- y - (if (arm == 1) series$p else 1 - series$p) * slope * (system$s - series$p)
  beta <- estimate(y)
  index <- c(design_times(x, beta))
  list(
    beta = beta, index = index - sum(design$means * beta), jacobian = jacobian, means = means,
    equations = new_equations(x, centring, y - rows * (index - series_at(series, means %*% beta)))
  )
}
