# The default second stages: cross-fitted polynomials of the score.
#
# A set of second stages has three functions.
# * `coefficients()`: each arm's `beta`, and `blocks` of estimating equations
#   (their `moments` by row, and their `jacobian`) that give its influence.
# * `curve(u)`: the cross-fitted mean of u given the score, as a function of
#   points and of whether to give its derivative.
# * `representers(change, contrast, slope)`: for one policy, the factors that
#   make the score orthogonal. `excess` is the density ratio less one, and
#   `size` and `gain` multiply s - p in the denominator and the numerator.
series_stages <- function(problem, p, fold, settings, run) {
  series <- fold_series(p, settings$degree, fold, run)
  solve_all <- fold_solver(series, 1)
  own_totals <- cpp_series_totals(series, p, cbind(problem$weight))
  list(
    coefficients = function() {
      arms <- Map(arm_coefficients, problem$arms, 0:1, list(problem), list(series))
      list(beta = lapply(arms, `[[`, "beta"), blocks = arms)
    },
    curve = function(u) series_curve(series, solve_all, cbind(u)),
    representers = function(change, contrast, slope) {
      # The Riesz representer: its product with each term has the mean change of that term.
      moved <- cpp_series_totals(series, change$scores, cbind(problem$weight)) - own_totals
      c(
        list(excess = drop(cpp_series_at(series, p, solve_all(moved), FALSE))),
        if (is.null(change$shift)) {
          score_representers(problem$weight, change$slope, contrast, slope)
        } else {
          shift_representers(problem, series, change, contrast, slope, score_link(settings$learner))
        }
      )
    }
  )
}

# The list that src/bind_policy.cpp reads.
fold_series <- function(p, degree, fold, run) {
  list(degree = degree, low = min(p), high = max(p), fold = fold, folds = max(fold), run = run, p = p)
}

series_terms <- function(series, points, derivative = FALSE) {
  series[c("fold", "folds")] <- list(rep(1L, length(points)), 1L)
  cpp_series_at(series, points, diag(series$degree + 1), derivative)
}

# A function that turns each fold's totals into the least-squares coefficients
# of all the other folds, among the `rows` marked 1.
fold_solver <- function(series, rows) {
  others <- function(totals) {
    totals <- matrix(totals, ncol = series$folds)
    rowSums(totals) - totals
  }
  terms <- series$degree + 1
  grams <- others(cpp_series_totals(series, series$p, series_terms(series, series$p) * rows))
  inverses <- lapply(seq_len(series$folds), function(k) {
    gram <- matrix(grams[, k], terms)
    if (rcond(gram) < 1e-13) {
      abort(
        "The score takes too few values in a fold to fit a polynomial of degree {series$degree}.",
        "Lower `degree`, or use a continuous instrument.",
        .class = "identification"
      )
    }
    solve(gram)
  })
  function(totals) {
    totals <- others(totals)
    do.call(cbind, lapply(seq_along(inverses), function(k) inverses[[k]] %*% matrix(totals[, k], terms)))
  }
}

series_curve <- function(series, solver, responses) {
  coefficients <- solver(cpp_series_totals(series, series$p, responses))
  function(points, derivative = FALSE) cpp_series_at(series, points, coefficients, derivative)
}

# The partially linear regression within one arm. A wrong score would bias it
# through the slope of the arm's control function, and the term in s - p undoes that.
arm_coefficients <- function(design, arm, problem, series) {
  x <- design$x
  if (ncol(x) == 0) {
    return(list(beta = numeric()))
  }
  p <- series$p
  rows <- as.double(problem$s == arm)
  solver <- fold_solver(series, rows)
  curve <- function(values) series_curve(series, solver, as.matrix(values * rows))
  centred <- x - curve(x)(p)
  y <- drop(problem$y - curve(problem$y)(p))
  jacobian <- cpp_gram(centred, rows)
  estimate <- function(response) drop(solve_covariates(jacobian, cpp_cross(centred, cbind(response))))
  control <- curve(problem$y - x %*% estimate(rows * y))
  adjustment <- (1 - arm - p) * (1 - 2 * arm) * drop(control(p, TRUE)) * (problem$s - p)
  beta <- estimate(rows * y - adjustment)
  list(
    beta = beta, arms = arm + 1, jacobian = jacobian,
    moments = centred * (rows * drop(y - centred %*% beta) - adjustment)
  )
}

solve_covariates <- function(jacobian, right) {
  if (rcond(jacobian) < 1e-13) {
    abort(
      "The covariates are collinear with the propensity score, so the instruments add nothing to them.",
      .class = "identification"
    )
  }
  solve(jacobian, right)
}

# Lines (16) and (19) of the paper. `slope` has the derivative of E[U | P] at the
# `old` and at the `new` scores.
score_representers <- function(weight, derivative, contrast, slope) {
  list(
    size = weight * (derivative - 1),
    gain = weight * ((contrast + slope$new) * derivative - (contrast + slope$old))
  )
}

# An error in the score acts at the shifted instruments as well as at the
# observed ones. This finds the function of the observed ones that has the same
# effect, for errors in the directions that the link's model allows. Other
# learners take the logit's directions and a polynomial of their score.
shift_representers <- function(problem, series, change, contrast, slope, link) {
  is_probit <- identical(link, "probit")
  directions <- function(z, p) {
    if (!is.null(link)) z else cbind(z, series_terms(series, p)[, -1])
  }
  inside <- function(p) pmin(pmax(p, 1e-12), 1 - 1e-12)
  density <- function(p) if (is_probit) stats::dnorm(stats::qnorm(p)) else p * (1 - p)
  effect <- function(basis, p, slope) cpp_cross(basis, problem$weight * density(inside(p)) * cbind(1, contrast + slope))
  basis <- directions(problem$selection$z, series$p)
  shifted <- directions(shifted_selection(problem$selection, change$shift)$z, change$scores)
  target <- effect(shifted, change$scores, slope$new) - effect(basis, series$p, slope$old)
  p <- inside(series$p)
  scale <- density(p) / (p * (1 - p))
  gram <- cpp_gram(basis, scale * density(p))
  values <- scale * basis %*% solve(gram + diag(1e-8 * diag(gram)), target)
  list(size = values[, 1], gain = values[, 2])
}
